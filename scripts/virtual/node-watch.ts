// The watch's service in Node, on a model of Storage and a virtual clock.
import { boot, type Program } from "../../firmware/boot.ts";
import type { Service } from "../../firmware/watch/api.ts";
import * as keeping from "../../firmware/watch/keeper.ts";
import * as replay from "../../firmware/watch/replay.ts";
import { create, type Running } from "../../firmware/watch/service.ts";
import type { VirtualClock } from "../../hal/fake/clock.ts";
import type { StorageChip } from "../../hal/fake/storage-chip.ts";
import { plansOf, stampOf } from "../board/watch.ts";

export class NodeWatch {
  /** How often the store has been opened. */
  mounts = 0;
  private running?: Running;

  constructor(
    readonly chip: StorageChip,
    public program: Program,
  ) {}

  get clock(): VirtualClock {
    return this.chip.clock as VirtualClock;
  }

  /** The global `varve`. As on a watch, the service starts when that is first needed. */
  get varve(): Service {
    if (this.running) return this.running.service;
    const { chip, program } = this;
    const plans = plansOf(program);
    this.running = create({
      program,
      plans,
      stamp: stampOf(plans),
      platform: this.clock,
      storage: chip.storage,
      boot: (own, platform, watch) => {
        this.mounts++;
        return boot(watch(chip.connect({ platform })), own, platform);
      },
      replay: () => replay,
      keeping: () => keeping,
      unload() {},
    });
    this.running.begin();
    return this.running.service;
  }

  /** Kills the app, which empties RAM. The next one's service starts after `gapMs`. */
  changeApp(gapMs = 1500): void {
    void this.varve;
    this.running!.pause();
    this.emptyRam();
    this.clock.advance(gapMs);
    void this.varve;
  }

  /** As a reset does, with no warning. */
  emptyRam(): void {
    this.running = undefined;
    this.clock.reset();
  }
}
