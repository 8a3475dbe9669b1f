// An ESP32 that logs an analog probe to a microSD card. The probe is on D34, and powered from D25.
//
//   microSD                       ESP32
//   CLK (5)                       D18
//   CMD (3)                       D23
//   DAT0 (7)                      D19
//   CD/DAT3 (2)                   D5
//   VDD (4)                       3V3
//   VSS (6)                       GND
import { defineBoard } from "varve";

export default defineBoard({
  target: "ESP32",
  flash: { chip: "sd", spi: "SPI2", sck: "D18", mosi: "D23", miso: "D19", cs: "D5" },
  setup: () => D25.reset(),
  streams: {
    tank: {
      every: "1s",
      align: true,
      deadline: "10s",
      channels: { level: { step: 0.001 } },
      // The probe needs time to settle, so the reading comes through the callback.
      read: (answer) => {
        D25.set();
        setTimeout(() => {
          answer([analogRead(D34)]);
          D25.reset();
        }, 50);
      },
      synthetic: (timeMs, random) => [0.9 - ((timeMs / 86_400_000) % 1) / 2 + random() / 200],
    },
  },
});
