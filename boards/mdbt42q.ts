// An MDBT42Q breakout that logs its temperature and supply to 1 MiB of NOR.
//
//   W25Q80                        MDBT42Q
//   CLK (6)                       D14
//   DI (5)                        D15
//   DO (2)                        D16
//   /CS (1)                       D17
//   VCC (8), /WP (3), /HOLD (7)   3.3
//   GND (4)                       GND
import { defineBoard } from "varve";

/** From 0 at midnight to 1 at noon. */
const sun = (timeMs: number): number => (1 - Math.cos((2 * Math.PI * timeMs) / 86_400_000)) / 2;

export default defineBoard({
  target: "MDBT42Q",
  flash: { chip: "w25q80", spi: "SPI1", sck: "D14", mosi: "D15", miso: "D16", cs: "D17" },
  streams: {
    health: {
      every: "1m",
      align: true,
      deadline: "10m",
      channels: { temp: { unit: "C", step: 0.25 }, supply: { unit: "V", step: 0.01 } },
      read: () => [E.getTemperature(), NRF.getBattery()],
      synthetic: (timeMs, random) => [15 + 8 * sun(timeMs), 3.28 + random() / 25],
    },
  },
});
