// A Jolt.js that logs the voltage at terminal H0 to 128 MiB of NAND.
//
//   W25N01GV                      Jolt.js
//   CLK (6)                       D46
//   DI (5)                        D47
//   DO (2)                        D26
//   /CS (1)                       D1
//   VCC (8), /WP (3), /HOLD (7)   VCC
//   GND (4)                       GND
import { defineBoard } from "varve";

/** From 0 at midnight to 1 at noon. */
const sun = (timeMs: number): number => (1 - Math.cos((2 * Math.PI * timeMs) / 86_400_000)) / 2;

export default defineBoard({
  target: "JOLTJS",
  flash: { chip: "w25n01gv", spi: "SPI1", sck: "D46", mosi: "D47", miso: "D26", cs: "D1" },
  streams: {
    battery: {
      every: "5s",
      align: true,
      deadline: "1m",
      channels: { volts: { unit: "V", step: 0.01 }, temp: { unit: "C", step: 0.25 } },
      read: () => [analogRead(H0), E.getTemperature()],
      synthetic: (timeMs, random) => [12.1 + 1.6 * sun(timeMs) + random() / 20, 12 + 10 * sun(timeMs)],
    },
  },
});
