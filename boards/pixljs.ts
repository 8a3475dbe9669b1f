// A Pixl.js that logs its temperature and an analog input to 16 MiB of NOR.
//
//   W25Q128                       Pixl.js
//   CLK (6)                       D13
//   DI (5)                        D11
//   DO (2)                        D12
//   /CS (1)                       D10
//   VCC (8), /WP (3), /HOLD (7)   3.3V
//   GND (4)                       GND
import { defineBoard } from "varve";

/** From 0 at midnight to 1 at noon. */
const sun = (timeMs: number): number => (1 - Math.cos((2 * Math.PI * timeMs) / 86_400_000)) / 2;

export default defineBoard({
  target: "PIXLJS",
  flash: { chip: "w25q128", spi: "SPI1", sck: "D13", mosi: "D11", miso: "D12", cs: "D10" },
  streams: {
    plant: {
      every: "1m",
      align: true,
      deadline: "10m",
      channels: { temp: { unit: "C", step: 0.25 }, moisture: { step: 0.001 } },
      read: () => [E.getTemperature(), analogRead(A0)],
      synthetic: (timeMs, random) => [17 + 6 * sun(timeMs), 0.6 - sun(timeMs) / 20 + random() / 100],
    },
  },
});
