import { chromium } from "playwright-core";
import { CHROMIUM } from "../../../scripts/bench/page/chromium.ts";

/** For `describe.skipIf(lacksBrowser("what is skipped"))`. Says loudly when it is true. */
export function lacksBrowser(what: string): boolean {
  if (CHROMIUM) return false;
  process.stderr.write(`\n*** SKIPPED, NOT PASSED: ${what}.\n*** Install the package chromium.\n\n`);
  return true;
}

export const launchBrowser = () => chromium.launch({ executablePath: CHROMIUM });
