// The field page's demo logger.
import type { Program } from "../../firmware/boot.ts";
import type { Chip } from "../../hal/fake/chips.ts";
import type { VirtualClock } from "../../hal/fake/clock.ts";
import { storedName } from "../export/names.ts";
import { startNodeBoard } from "../virtual/node-board.ts";
import type { VirtualBoard } from "../virtual/server.ts";
import { weather } from "./greenhouse.ts";

const DAY_MS = 86_400_000;
export const GARDEN_CHIP = "w25q80";
/** The days of its past: logging, with a flat battery, and logging again. */
const [FIRST_DAYS, FLAT_DAYS, LATER_DAYS] = [13, 0.6, 7];
export const GARDEN_PAST_MS = (FIRST_DAYS + FLAT_DAYS + LATER_DAYS) * DAY_MS;

function program(clock: VirtualClock, every: string): Program {
  const channels = { temp: { unit: storedName("°C"), step: 0.1 }, humidity: { unit: "%" } };
  return {
    streams: {
      garden: { every, deadline: "1h", channels, read: () => weather(clock.now(), clock.random).slice(0, 2) },
    },
  };
}

/** Moves the chip's clock on by `GARDEN_PAST_MS`. */
export async function livePast(chip: Chip): Promise<void> {
  const clock = chip.clock as VirtualClock;
  for (const [onDays, offDays] of [
    [FIRST_DAYS, FLAT_DAYS],
    [LATER_DAYS, 0],
  ]) {
    const board = startNodeBoard(chip, program(clock, "2m"));
    clock.advance(onDays * DAY_MS);
    await board.stop();
    clock.reset();
    clock.advance(offDays * DAY_MS);
    chip.powerOn();
  }
}

/** It now samples often enough for a visitor to see something new. */
export const startGarden = (chip: Chip): VirtualBoard =>
  startNodeBoard(chip, program(chip.clock as VirtualClock, "10s"));
