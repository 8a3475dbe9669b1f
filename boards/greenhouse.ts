// An Espruino Pico that watches a greenhouse, and heats it against frost.
//
//   W25Q128                       Pico      Other parts                  Pico
//   CLK (6)                       B3        Rain gauge's switch, to GND  B1
//   DI (5)                        B5        Wind vane's wiper            A5
//   DO (2)                        B4        Pump's supply, 3.3 V if on   A6
//   /CS (1)                       A8        Float switch, to GND if dry  A7
//   VCC (8), /WP (3), /HOLD (7)   3.3       Heater's relay               B13
//   GND (4)                       GND
//
//   varve set --port PORT frost 4
//   varve set --port PORT garden.every 5m
//   varve note --port PORT "Sowed basil at 20°C"
import { defineBoard } from "varve";

const MM_PER_TIP = 0.2;
const DAY_MS = 86_400_000;
let tips: () => number;
let simulatedTips = 0;

function pumpState(): string {
  if (!digitalRead(A6)) return "off";
  return digitalRead(A7) ? "on" : "fault";
}

export default defineBoard({
  target: "PICO_R1_3",
  flash: { chip: "w25q128", spi: "SPI1", sck: "B3", mosi: "B5", miso: "B4", cs: "A8" },
  zone: "+01:00",
  settings: { frost: 2.5 },
  setup() {
    tips = require("varve-pulses").count(B1, { debounce: "20ms" });
    pinMode(A7, "input_pullup");
  },
  streams: {
    garden: {
      every: "15m",
      align: true,
      settable: true,
      deadline: "1h",
      channels: {
        temp: { unit: "C", step: 0.1 },
        rain: { unit: "mm", step: MM_PER_TIP, kind: "total", meter: "since-boot" },
        wind: { unit: "deg", kind: "angle" },
        pump: { labels: ["off", "on", "fault"] },
      },
      read: () => [E.getTemperature(), tips() * MM_PER_TIP, analogRead(A5) * 360, pumpState()],
      synthetic: (timeMs, random) => [
        10 - 9 * Math.cos((2 * Math.PI * timeMs) / DAY_MS) + random(),
        (simulatedTips += random() < 0.05 ? 1 : 0) * MM_PER_TIP,
        (330 + 60 * random()) % 360,
        timeMs % DAY_MS < DAY_MS / 24 ? "on" : "off",
      ],
      alarms: {
        frost: {
          channel: "temp",
          below: "frost",
          hysteresis: 1,
          onChange(isRaised, celsius, store) {
            digitalWrite(B13, isRaised);
            store.stream("notes").append(`Heater ${isRaised ? "on" : "off"} at ${celsius.toFixed(1)}°C`);
          },
        },
      },
    },
    notes: { text: true, deadline: "1m" },
  },
});
