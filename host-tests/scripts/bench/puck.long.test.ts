import { expect, test } from "vitest";
import { puckShift } from "../../../scripts/bench/interpreter/puck.ts";
import { buildBoard } from "../../../scripts/board/build.ts";
import { loadBoard } from "../../../scripts/board/load.ts";
import { storageBytes } from "../../../scripts/build/storage-file.ts";
import { lacksInterpreter } from "../../interpreter.ts";

test("the Puck.js logger, with queries, roll-ups and the link, takes at most 32 KiB of Storage", async () => {
  const board = await loadBoard("puckjs");
  const files = await buildBoard(board);
  expect(files.map(({ name }) => name)).toEqual(expect.arrayContaining(["varve-nand", "varve-link"]));
  expect(storageBytes(files)).toBeLessThanOrEqual(32 * 1024);
  // The queries share the core's file.
  const without = await buildBoard({ ...board, board: { ...board.board, queries: false } });
  expect(storageBytes(without)).toBeLessThan(storageBytes(files) - 1000);
});

// Without the small build, all but the limit on RAM can still be tested.
const size = lacksInterpreter("the Puck.js logger in a Puck's 2,630 variables", "small") ? "full" : "small";

test.skipIf(size === "full" && lacksInterpreter("the Puck.js logger on the real interpreter"))(
  `on the ${size} interpreter it logs to a full chip, reclaims, answers queries and pulls, and leaks nothing`,
  async () => {
    const shift = { chip: "w25n01gv", blockCount: 16, startsFull: true, rounds: 3, rowsPerRound: 40 };
    const { reclaimed, lostRows, resting } = await puckShift(shift, 1, size);
    // A block of 64 pages, with more than 200 rows in each.
    expect(reclaimed).toBeGreaterThanOrEqual(64 * 200);
    expect(lostRows).toBe(0);
    expect(resting[2]).toBeLessThanOrEqual(resting[1]);
  },
);
