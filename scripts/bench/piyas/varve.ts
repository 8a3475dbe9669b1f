// Varve's own firmware in the paper's set-up, behind the same calls as the baselines.
import type { QueryOptions } from "../../../firmware/api.ts";
import { DAY_MS } from "../../../firmware/format/time.ts";
import { rulesOf } from "../peers/station.ts";
import {
  BLOCKS,
  EDGES,
  PAGE_BYTES,
  PAGES_PER_BLOCK,
  type Reading,
  type Search,
  THRESHOLD,
} from "./baseline.ts";
import { CountingFlash } from "./counting-flash.ts";
import { Rig } from "./rig.ts";

const optionsOf = ({ from, to, lowest, highest }: Search): QueryOptions => ({
  from: 1000 * from,
  to: 1000 * to + 1,
  where: [
    ["TEMP", ">=", lowest / 10],
    ["TEMP", "<=", highest / 10],
  ],
});

export class Varve extends Rig {
  /** The most that staging, part-filled pages and full ones have held. */
  bufferBytes = 0;
  private seconds = 0;

  constructor() {
    super((clock) => new CountingFlash(clock, PAGE_BYTES, PAGES_PER_BLOCK, BLOCKS), {
      s: { channels: { TEMP: { step: 0.1 } }, rules: rulesOf(EDGES, THRESHOLD) },
    });
  }

  get blocks(): number {
    const { blocks, freeBlocks } = this.store.status();
    return blocks - freeBlocks;
  }

  append({ seconds, tenths }: Reading): void {
    this.store.stream("s").append([tenths / 10], 1000 * (this.seconds = seconds));
    const held = this.log.buffers.map(({ page }) => page.byteLength);
    this.bufferBytes = Math.max(this.bufferBytes, held.reduce((a, b) => a + b) + this.log.queuedBytes);
    this.clock.settle();
    if (this.errors.length) throw this.errors[0];
  }

  mount(): void {
    this.restart();
    this.clock.settle();
  }

  find(search: Search, last?: number): Reading[] {
    const { items } = this.rows({ ...optionsOf(search), last });
    return items.map(({ time, values }) => ({ seconds: time / 1000, tenths: Math.round(10 * values.TEMP) }));
  }

  /** Lets every row expire. The reading that sets this off is one that the threshold passes over. */
  aggregate(): void {
    this.close();
    this.streams.s.keep = "1h";
    this.open();
    this.clock.advance(DAY_MS);
    this.append({ seconds: this.seconds + DAY_MS / 1000, tenths: 0 });
    this.reboot();
    if (this.rows().items.length) throw new Error("Some rows were not rolled up");
  }

  countAggregated(search: Search): number {
    return this.summaries(optionsOf(search)).items[0]?.rows ?? 0;
  }
}
