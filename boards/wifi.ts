// An Espruino WiFi that logs to 16 MiB of NOR, with frost and heat each in a chain of their own.
//
//   W25Q128                       Espruino WiFi
//   CLK (6)                       B13
//   DI (5)                        B15
//   DO (2)                        B14
//   /CS (1)                       B10
//   VCC (8), /WP (3), /HOLD (7)   3.3
//   GND (4)                       GND
import { defineBoard } from "varve";

/** From 0 at midnight to 1 at noon. */
const sun = (timeMs: number): number => (1 - Math.cos((2 * Math.PI * timeMs) / 86_400_000)) / 2;

export default defineBoard({
  target: "ESPRUINOWIFI",
  flash: { chip: "w25q128", spi: "SPI2", sck: "B13", mosi: "B15", miso: "B14", cs: "B10" },
  streams: {
    shed: {
      every: "30s",
      align: true,
      deadline: "5m",
      channels: { temp: { unit: "C", step: 0.1 } },
      // Of the ordinary readings in between, every fourth is kept.
      rules: { channel: "temp", ranges: [{ to: 0 }, { from: 0, to: 35, threshold: 3 }, { from: 35 }] },
      read: () => [E.getTemperature()],
      synthetic: (timeMs, random) => [-4 + 42 * sun(timeMs) + random()],
    },
  },
});
