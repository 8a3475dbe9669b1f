// A Puck.js that logs a room's temperature and light to 128 MiB of NAND.
//
//   W25N01GV                      Puck.js
//   CLK (6)                       D28
//   DI (5)                        D29
//   DO (2)                        D30
//   /CS (1)                       D31
//   VCC (8), /WP (3), /HOLD (7)   3V
//   GND (4)                       GND
//
// Put no pull-up on D28: a Puck.js that finds it high at power-on takes D28 and D29 for a serial console.
import { defineBoard } from "varve";

/** From 0 at midnight to 1 at noon. */
const sun = (timeMs: number): number => (1 - Math.cos((2 * Math.PI * timeMs) / 86_400_000)) / 2;

export default defineBoard({
  target: "PUCKJS",
  flash: { chip: "w25n01gv", spi: "SPI1", sck: "D28", mosi: "D29", miso: "D30", cs: "D31" },
  streams: {
    room: {
      every: "10s",
      align: true,
      // A power cut loses at most the last minute.
      deadline: "1m",
      channels: { temp: { unit: "C", step: 0.25 }, light: { step: 0.01 } },
      read: () => [E.getTemperature(), Puck.light()],
      // Only `varve sim` calls this.
      synthetic: (timeMs, random) => [18 + 5 * sun(timeMs) + random() / 2, sun(timeMs) ** 2],
    },
  },
});
