// A board whose free RAM lies in scraps cannot make a long flat buffer.
import { afterEach, expect, test, vi } from "vitest";
import type { Store } from "../../../firmware/api.ts";
import { open } from "../../../firmware/varve.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";

/** More numbers than any header or node of one channel has. */
const LONG = 60;

afterEach(() => vi.unstubAllGlobals());

test.each(["w25n01gv", "w25q80"])("on a %s, rows are confirmed without a buffer to repack them in", (id) => {
  const clock = new VirtualClock({ timeMs: Date.UTC(2026, 0, 1) });
  const chip = createChip(id, clock, { blockCount: 16 });
  const streams = { room: { channels: { n: {} } } };
  const boot = () => clock.wait<Store>((done) => open(chip.connect(), streams, { platform: clock }, done));
  const store = boot();
  const given: number[] = [];
  let refused = 0;
  class Scraps extends Float64Array {
    constructor(from: number) {
      super(from);
      if (this.length > LONG) throw new Error(`No run of RAM, ${++refused}`);
    }
  }

  for (const isInScraps of [false, true, false, true]) {
    for (let row = 0; row < 3; row++) store.stream("room").append([given.push(given.length + 1)]);
    if (isInScraps) vi.stubGlobal("Float64Array", Scraps);
    clock.wait((done) => store.flush(done));
    vi.unstubAllGlobals();
  }
  chip.cutNow();
  clock.reset();
  chip.powerOn();

  const found: number[] = [];
  const rebooted = boot().stream("room");
  clock.wait((done) => rebooted.query({}, ({ values }) => found.push(values.n), done));
  expect([refused, found]).toEqual([2, given]);
});
