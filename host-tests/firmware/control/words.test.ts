// Labels and notes.
import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { withNotes } from "../../../firmware/control/notes.ts";
import { rig } from "./rig.ts";

afterEach(() => vi.restoreAllMocks());

const channels = { temp: {}, pump: { labels: ["off", "on", "fault"] } };

test("a label is taken as a word or as its place, and the caller's array is left alone", () => {
  const board = rig(() => ({ streams: { s: { channels } } }));
  const rows = [
    [1, "fault"],
    [2, 1],
    [3, null],
    [4, "off"],
    [5, true],
  ].map((row) => Object.freeze(row as string[]));
  for (const row of rows) board.stream("s").append(row);
  expect(board.column("s", "pump")).toEqual([2, 1, undefined, 0, 1]);
});

test.each(["On", "", "1", 3, -1, 0.5])("%j is no label, and its row is refused and counted", (state) => {
  const board = rig(() => ({ streams: { s: { channels } } }));
  expect(() => board.clock.wait((done) => board.stream("s").append([1, state], done))).toThrow(/RANGE/);
  expect(board.logger.store!.status().streams.s.dropped).toBe(1);
});

test("a read gives labels as words, and notes as strings", () => {
  const board = rig(() => ({
    streams: {
      s: { every: "1s", channels, read: () => [7, "on"] },
      notes: { every: "1s", text: true, read: () => "20°C 🌱" },
    },
  }));
  board.clock.advance(1500);
  expect(board.column("s", "pump")).toEqual([1, 1]);
  expect(Buffer.from(board.rows("notes")[0].bytes!).toString()).toBe("20°C 🌱");
});

test("a note becomes the UTF-8 that Node makes of it, and one that is UTF-8 already stays", () => {
  function stored(note: string) {
    let bytes = "";
    withNotes((given) => !!(bytes = given as string))(note, 0);
    return bytes;
  }
  fc.assert(
    fc.property(fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: "binary-ascii" })), (text) => {
      const note = `${text} größer, 20°C`;
      const bytes = Buffer.from(note).toString("latin1");
      expect([stored(note), stored(bytes)]).toEqual([bytes, bytes]);
    }),
    { seed: 1, numRuns: 300, examples: [["\0é\t\x01"]] },
  );
});
