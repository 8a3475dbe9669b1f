import { afterEach, expect, test, vi } from "vitest";
import type { SettingValue } from "../../../firmware/control/api.ts";
import { PowerCut } from "../../../hal/fake/chips.ts";
import { rig } from "./rig.ts";

afterEach(() => vi.restoreAllMocks());

const DEFAULTS = { frost: 2.5, vent: true, site: "north" };
const idle = { notes: { text: true } };
const withSettings = (settings: Record<string, SettingValue>) => () => ({
  streams: idle,
  settings: { ...settings },
});

test("the board file's own object follows each change, and its hook hears of it before ready", () => {
  let settings = DEFAULTS;
  const heard: unknown[] = [];
  const board = rig(() => ({
    streams: idle,
    settings: (settings = { ...DEFAULTS }),
    onSetting: (...change) => heard.push(change),
    ready: () => heard.push("ready"),
  }));
  board.set("frost", -1e-13);
  board.set("vent", false);
  board.set("site", "");
  board.set("site", "");
  const changes = [
    ["frost", -1e-13],
    ["vent", false],
    ["site", ""],
  ];
  expect(heard.splice(0)).toEqual(["ready", ...changes]);
  board.powerOn();
  expect(heard).toEqual([...changes, "ready"]);
  expect(settings).toEqual(Object.fromEntries(changes));
});

test("a new program keeps what was set, unless the setting's type has changed", () => {
  const board = rig(withSettings(DEFAULTS));
  board.set("frost", 4);
  board.set("site", "x".repeat(64));
  board.set("vent", false);
  const next = withSettings({ added: 1, site: "south", frost: 0, vent: "auto" });
  board.powerOn(next);
  expect(board.logger.settings).toEqual({ added: 1, site: "x".repeat(64), frost: 4, vent: "auto" });
  board.set("vent", "shut");
  board.set("frost", undefined);
  board.set("added", undefined);
  board.powerOn(next);
  expect(board.logger.settings).toMatchObject({ added: 1, frost: 0, vent: "shut" });
  board.clock.wait((done) => board.logger.start(true, done));
  board.clock.advance(1000);
  expect(board.logger.settings).toEqual(next().settings);
  expect(board.said).toEqual([]);
});

test("of changes that overlap, the last holds", () => {
  const board = rig(withSettings(DEFAULTS));
  [1, 2].forEach((value) => board.logger.set!("frost", value));
  board.set("frost", 3);
  board.powerOn();
  expect([board.logger.settings!.frost, board.said]).toEqual([3, []]);
});

test.each(["w25q80", "w25n01gv", "sd"])(
  "on %s, a cut at any step of a change leaves the old value or the new",
  (chipId) => {
    const board = rig(withSettings(DEFAULTS), { chipId });
    let [held, cuts, cutAt] = [2.5, 0, 1];
    // The first change makes the record, and the others write to it.
    for (let value = 10, confirmed = 0; confirmed < 3; value++) {
      let isConfirmed = false;
      board.chip.cutAt(cutAt++);
      try {
        board.set("frost", value);
        isConfirmed = true;
        [confirmed, cutAt] = [confirmed + 1, 1];
        board.chip.cancelCut();
      } catch (error) {
        if (!(error instanceof PowerCut)) throw error;
        cuts++;
      }
      board.powerOn();
      const allowed = isConfirmed ? [value] : [held, value];
      held = board.logger.settings!.frost as number;
      expect(allowed).toContain(held);
    }
    expect(cuts).toBeGreaterThan(3);
  },
);

test.each<[string, SettingValue, RegExp]>([
  ["frots", 1, /NOT_FOUND/],
  ["toString", 1, /NOT_FOUND/],
  ["frost", "1", /type/],
  ["frost", NaN, /finite/],
  ["site", "x".repeat(65), /64 bytes/],
  ["s.every", "0", /milliseconds/],
  ["s.every", "none", /milliseconds/],
  ["s.every", "10", /duration/],
])("setting %s to %j is refused, and changes nothing", (name, value, message) => {
  const s = { every: 1000, settable: true, channels: { n: {} }, read: () => [1] };
  const board = rig(() => ({ streams: { s }, settings: { ...DEFAULTS } }));
  expect(() => board.set(name, value)).toThrow(message);
  expect(board.logger.settings).toEqual({ ...DEFAULTS, "s.every": "1000ms" });
});

test("a stream's rate changes at once, and holds from the first row after a cut", () => {
  const board = rig(() => ({
    streams: { s: { every: "1m", settable: true, channels: { n: {} }, read: () => [1] } },
  }));
  const gapsSince = (fromMs: number) =>
    board
      .rows("s")
      .flatMap(({ time }, at, rows) => (at && rows[at - 1].time >= fromMs ? [time - rows[at - 1].time] : []));
  board.clock.advance(125_000);
  expect(gapsSince(0)).toEqual([60_000, 60_000]);
  for (const change of [() => board.set("s.every", "10s"), () => board.powerOn()]) {
    const fromMs = board.clock.now();
    change();
    board.clock.advance(35_000);
    expect(gapsSince(fromMs)).toEqual([10_000, 10_000, 10_000]);
  }
});
