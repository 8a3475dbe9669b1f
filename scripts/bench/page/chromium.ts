import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** Nothing if none is on the path. */
export const CHROMIUM = ["chromium", "chromium-browser", "google-chrome"]
  .flatMap((name) => (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name)))
  .find(existsSync);
