// A Bangle.js 2 that logs heart rate, steps, battery and position to its own Storage. There is nothing to wire.
import { defineBoard } from "varve";

/** From 0 at midnight to 1 at noon. */
const sun = (timeMs: number): number => (1 - Math.cos((2 * Math.PI * timeMs) / 86_400_000)) / 2;

function read(): (number | undefined)[] {
  // `varve.kept` outlives a change of app, which empties RAM.
  const { kept } = varve;
  const count = Bangle.getStepCount();
  const before = kept.steps === undefined ? count : Number(kept.steps);
  const bpm = kept.bpm as number | undefined;
  kept.steps = count;
  kept.bpm = undefined;
  const gps = Bangle.isGPSOn() ? Bangle.getGPSFix() : undefined;
  const place = gps && gps.fix ? gps : { lat: undefined, lon: undefined };
  // Another app may have set the step count back.
  return [bpm, count < before ? 0 : count - before, E.getBattery(), place.lat, place.lon];
}

export default defineBoard({
  target: "BANGLEJS2",
  flash: { chip: "internal", bytes: 1_000_000 },
  // On a watch this runs in each app.
  setup() {
    // The position is logged while any app has the GPS on. Bangle.setGPSPower(true, "varve") here would keep it on,
    // and empty the battery within a day.
    Bangle.setHRMPower(true, "varve");
    Bangle.on("HRM", ({ bpm, confidence }) => {
      if (confidence >= 50) varve.kept.bpm = Math.round(bpm);
    });
  },
  streams: {
    wrist: {
      every: "1m",
      align: true,
      deadline: "10m",
      channels: {
        heart: { unit: "bpm" },
        steps: { kind: "total" },
        battery: { unit: "%" },
        lat: { unit: "deg", step: 0.000001 },
        lon: { unit: "deg", step: 0.000001 },
      },
      read,
      synthetic: (timeMs, random) => {
        const isOut = sun(timeMs) > 0.98;
        return [
          55 + 25 * sun(timeMs) + (isOut ? 40 : 0) + 8 * random(),
          isOut ? 90 + 30 * random() : 20 * sun(timeMs) * random() ** 4,
          100 - ((timeMs / 7_200_000) % 80),
          isOut ? 51.75 + Math.sin(timeMs / 1e6) / 100 : undefined,
          isOut ? -1.26 + Math.cos(timeMs / 1e6) / 100 : undefined,
        ];
      },
    },
  },
});
