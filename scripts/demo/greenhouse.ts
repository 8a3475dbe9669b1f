// The board that the demo simulates.
import type { Board } from "../board/define.ts";

const DAY_MS = 86_400_000;
const wave = (timeMs: number, periodDays: number): number =>
  -Math.cos((2 * Math.PI * timeMs) / periodDays / DAY_MS);

export function weather(timeMs: number, random: () => number): number[] {
  const season = wave(timeMs - 15 * DAY_MS, 365.25);
  const fronts = wave(timeMs, 6.1) + wave(timeMs, 15.7) * wave(timeMs, 41);
  const sun = Math.max(0, wave(timeMs, 1) + 0.4 * season) * (0.6 + 0.15 * fronts);
  const temp = 11 + 8 * season + 1.5 * fronts + 12 * sun + 0.3 * random();
  const rain = random() < 0.1 * (-fronts - 0.6) ? 0.2 : 0;
  return [temp, 88 - 35 * sun - 4 * fronts + random(), 60_000 * sun * (0.9 + 0.1 * random()), rain];
}

export const GREENHOUSE: Board = {
  target: "PUCKJS",
  flash: { chip: "w25q80", blockCount: 32, spi: "SPI1", sck: "D28", mosi: "D29", miso: "D30", cs: "D31" },
  streams: {
    greenhouse: {
      every: "2m",
      deadline: "1h",
      channels: {
        temp: { unit: "°C", step: 0.01 },
        humidity: { unit: "%", step: 0.1 },
        light: { unit: "lx", step: 10 },
        rain: { unit: "mm", step: 0.2, kind: "total" },
      },
      synthetic: weather,
    },
  },
};
