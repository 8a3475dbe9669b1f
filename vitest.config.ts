import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const root = fileURLToPath(new URL(".", import.meta.url)).replaceAll("\\", "/");
const literally = (text: string): string => text.replace(/[^\w/]/g, "\\$&");
/** These replace modules of Node's, which only Vitest's own loader can do. */
const mocking = ["host-tests/scripts/pull/killed.test.ts", "host-tests/scripts/link/port.test.ts"];

/** Tests that take many seconds each: in a browser, on an interpreter, or over a simulated year. */
const LONG = "host-tests/**/*.long.test.ts";
const isLong = process.env.npm_lifecycle_event === "test:long";
const isWhole = process.env.npm_lifecycle_event === "test";
/** These only end a test that hangs, so they allow for a busy machine. */
const limitMs = isWhole ? 120_000 : 600_000;
const limits = { testTimeout: limitMs, hookTimeout: limitMs, expect: { poll: { timeout: 60_000 } } };

export default defineConfig({
  test: {
    // Many of the long tests mostly wait, for a board that runs in real time.
    maxWorkers: availableParallelism() + (isLong ? 1 : 0),
    projects: [
      {
        test: {
          ...limits,
          name: "source",
          include: [isLong ? LONG : "host-tests/**/*.test.ts"],
          exclude: isWhole ? [...mocking, LONG] : mocking,
          // A worker keeps the compiler and the firmware warm from one file to the next.
          isolate: false,
          execArgv: [
            ...["--import", new URL("host-tests/load-source.js", import.meta.url).href],
            // The firmware makes many short-lived closures.
            "--max-semi-space-size=64",
          ],
          server: { deps: { external: [new RegExp(`^${literally(root)}(firmware|hal|scripts)/`)] } },
        },
      },
      { test: { ...limits, name: "mocking", include: isLong ? [] : mocking } },
    ],
  },
});
