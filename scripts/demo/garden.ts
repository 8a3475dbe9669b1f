// The field page's demo logger.
import type { ControlledProgram, WordedReading } from "../../firmware/control/api.ts";
import type { Chip } from "../../hal/fake/chips.ts";
import type { VirtualClock } from "../../hal/fake/clock.ts";
import { storedName } from "../export/names.ts";
import { startNodeBoard } from "../virtual/node-board.ts";
import type { VirtualBoard } from "../virtual/server.ts";
import { weather } from "./greenhouse.ts";

const HOUR_MS = 3_600_000;
export const GARDEN_CHIP = "w25q80";
/** Its past: for each boot, the note made then, and the hours that it logs and is then off for. */
const BOOTS: [note: string, onHours: number, offHours: number][] = [
  ["Set up beside the tomatoes", 13 * 24, 15],
  ["Changed the flat battery", 7 * 24, 0],
];
export const GARDEN_PAST_MS = HOUR_MS * BOOTS.reduce((sum, [, on, off]) => sum + on + off, 0);

function sense(clock: VirtualClock): WordedReading {
  const [temp, , , rain] = weather(clock.now(), clock.random);
  const hour = (clock.now() / HOUR_MS) % 24;
  const isDry = Math.floor(clock.now() / (24 * HOUR_MS)) % 9 === 0;
  const wind = (220 + 90 * Math.sin(clock.now() / (20 * HOUR_MS)) + 80 * clock.random()) % 360;
  return [temp, rain, wind, hour < 5 || hour > 7 ? "off" : isDry ? "fault" : "on"];
}

function program(clock: VirtualClock, every: string): ControlledProgram {
  const garden: ControlledProgram["streams"][string] = {
    every,
    align: true,
    settable: true,
    deadline: "1h",
    channels: {
      temp: { unit: storedName("°C"), step: 0.1 },
      rain: { unit: "mm", step: 0.2, kind: "total" },
      wind: { unit: "deg", kind: "angle" },
      pump: { labels: ["off", "on", "fault"] },
    },
    read: () => sense(clock),
    alarms: { frost: { channel: "temp", below: "frost", hysteresis: 1 } },
  };
  return { settings: { frost: -5 }, streams: { garden, notes: { text: true } } };
}

/** Moves the chip's clock on by `GARDEN_PAST_MS`. */
export async function livePast(chip: Chip): Promise<void> {
  const clock = chip.clock as VirtualClock;
  for (const [note, onHours, offHours] of BOOTS) {
    const ready: ControlledProgram["ready"] = (store) => store.stream("notes").append(note);
    const board = startNodeBoard(chip, { ...program(clock, "2m"), ready });
    clock.advance(onHours * HOUR_MS);
    await board.stop();
    clock.reset();
    clock.advance(offHours * HOUR_MS);
    chip.powerOn();
  }
}

/** It now samples often enough for a visitor to see something new. */
export const startGarden = (chip: Chip): VirtualBoard =>
  startNodeBoard(chip, program(chip.clock as VirtualClock, "10s"));
