// What each supported board offers. The figures and pins are those of Espruino's own board definitions.
import type { TargetName } from "./define.ts";

export type Signal = "sck" | "mosi" | "miso";

export interface Target {
  title: string;
  variables: number;
  storageBytes: number;
  /** The pins that reach a connector and that the board does not need for itself. */
  pins: string[];
  /** Those among them that cannot drive a wire. */
  inputsOnly?: string[];
  /** For each SPI device, the pins that each signal can take. A signal that is left out can take any. */
  buses: Record<string, Partial<Record<Signal, string[]>>>;
  /** The libraries in its firmware, beside those that every board has. */
  libraries: string[];
  /** It runs apps, so the logger is a service beside them. */
  isWatch?: boolean;
}

const KIB = 1024;
const words = (text: string): string[] => text.split(" ");

const STM32_BUSES: Target["buses"] = {
  SPI1: { sck: ["A5", "B3"], mosi: ["A7", "B5"], miso: ["A6", "B4"] },
  SPI2: { sck: ["B10", "B13"], mosi: ["B15"], miso: ["B14"] },
  SPI3: { sck: ["B3"], mosi: ["B5"], miso: ["B4"] },
};

export const COMMON_LIBRARIES = words("Storage Flash heatshrink neopixel timer");
const NETWORK = "crypto fs net dgram http NetworkJS";

export const TARGETS: Record<TargetName, Target> = {
  PUCKJS: {
    title: "Puck.js",
    variables: 2630,
    storageBytes: 40 * KIB,
    pins: words("D1 D2 D28 D29 D30 D31"),
    buses: { SPI1: {} },
    libraries: ["crypto"],
  },
  PICO_R1_3: {
    title: "Pico",
    variables: 5100,
    storageBytes: 48 * KIB,
    pins: words("A0 A1 A2 A3 A4 A5 A6 A7 A8 A10 B1 B3 B4 B5 B6 B7 B8 B9 B10 B13 B14 B15"),
    buses: STM32_BUSES,
    libraries: words(`${NETWORK} tls`),
  },
  ESPRUINOWIFI: {
    title: "Espruino WiFi",
    variables: 8190,
    storageBytes: 64 * KIB,
    pins: words("A0 A1 A4 A5 A6 A7 A8 A10 B0 B1 B3 B4 B5 B6 B7 B8 B9 B10 B13 B14 B15"),
    buses: STM32_BUSES,
    libraries: words(`${NETWORK} tls tv AT Wifi`),
  },
  MDBT42Q: {
    title: "MDBT42Q",
    variables: 2950,
    storageBytes: 40 * KIB,
    pins: words(
      "D3 D4 D5 D6 D7 D8 D11 D12 D13 D14 D15 D16 D17 D18 D19 D20 D22 D23 D24 D25 D26 D27 D28 D29 D30 D31",
    ),
    buses: { SPI1: {} },
    libraries: words(NETWORK),
  },
  PIXLJS: {
    title: "Pixl.js",
    variables: 2950,
    storageBytes: 36 * KIB,
    pins: words("D0 D1 D2 D3 D4 D5 D6 D7 D8 D9 D10 D11 D12 D13 A0 A1 A2 A3 A4 A5"),
    buses: { SPI1: {} },
    libraries: words(`${NETWORK} graphical_menu`),
  },
  JOLTJS: {
    title: "Jolt.js",
    variables: 12000,
    storageBytes: 400 * KIB,
    pins: words("D1 D2 D3 D26 D29 D31 D36 D37 D38 D39 D42 D43 D44 D45 D46 D47"),
    // The firmware's nRF5x port drives only the first of the chip's SPI devices.
    buses: { SPI1: {} },
    libraries: [],
  },
  ESP32: {
    title: "ESP32",
    variables: 16383,
    storageBytes: 896 * KIB,
    // D1 and D3 carry the console, and D6 to D11 the module's own flash.
    pins: words("D2 D4 D5 D12 D13 D14 D15 D16 D17 D18 D19 D21 D22 D23 D25 D26 D27 D32 D33 D34 D35 D36 D39"),
    inputsOnly: words("D34 D35 D36 D39"),
    buses: { SPI1: {}, SPI2: {} },
    libraries: words(`${NETWORK} tls Wifi TelnetServer`),
  },
  BANGLEJS2: {
    title: "Bangle.js 2",
    variables: 12000,
    storageBytes: 8192 * KIB,
    pins: [],
    buses: {},
    libraries: words("crypto tensorflow locale Layout"),
    isWatch: true,
  },
};
