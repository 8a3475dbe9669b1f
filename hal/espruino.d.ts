// The Espruino globals that board files most often use. Declare any other in your own file.

interface Pin {
  read(): boolean;
  write(value: boolean | number): void;
  set(): void;
  reset(): void;
  toggle(): boolean;
  mode(mode?: string): void;
}

interface EspruinoI2C {
  setup(options: { scl: Pin; sda: Pin; bitrate?: number }): void;
  writeTo(address: number | { address: number; stop: boolean }, ...data: EspruinoData[]): void;
  readFrom(address: number | { address: number; stop: boolean }, count: number): Uint8Array;
}

interface EspruinoSPI {
  setup(options: { sck?: Pin; miso?: Pin; mosi?: Pin; baud?: number; mode?: number }): void;
  send(data: string, cs?: Pin): string;
  send(data: number, cs?: Pin): number;
  send(data: EspruinoData, cs?: Pin): Uint8Array;
  write(...data: (EspruinoData | Pin)[]): void;
}

interface EspruinoSerial {
  setup(baud: number, options?: { rx?: Pin; tx?: Pin }): void;
  on(event: "data", listener: (data: string) => void): void;
  write(...data: EspruinoData[]): void;
}

interface EspruinoVector {
  x: number;
  y: number;
  z: number;
}

type EspruinoData = number | string | ArrayLike<number> | { data: EspruinoData; count: number };

declare const E: {
  /** The processor's own temperature in degrees Celsius. */
  getTemperature(): number;
  /** In percent. */
  getBattery(): number;
  /** In volts. */
  getAnalogVRef(): number;
};
declare const Puck: {
  /** From 0 to 1. */
  light(): number;
  capSense(): number;
  getTemperature(): number;
  mag(): EspruinoVector;
  accel(): { acc: EspruinoVector; gyro: EspruinoVector };
};
declare const Bangle: {
  /** Since the watch started. */
  getStepCount(): number;
  isGPSOn(): boolean;
  /** The latest that the receiver has sent. */
  getGPSFix(): { fix: number; lat: number; lon: number; alt: number; speed: number } | undefined;
  /** A sensor is on for as long as any `appId` wants it. */
  setGPSPower(isOn: boolean, appId: string): boolean;
  setHRMPower(isOn: boolean, appId: string): boolean;
  getAccel(): EspruinoVector & { mag: number };
  getPressure(): Promise<{ temperature: number; pressure: number; altitude: number }> | undefined;
  on(event: "HRM", listener: (beat: { bpm: number; confidence: number }) => void): void;
  on(event: string, listener: (value: unknown) => void): void;
};
/** On a watch only. */
declare const varve: import("../firmware/watch/api.ts").Service;
declare const NRF: { getBattery(): number };

declare const I2C: new () => EspruinoI2C;
declare const SPI: new () => EspruinoSPI;
declare const OneWire: new (pin: Pin) => object;
declare const I2C1: EspruinoI2C, I2C2: EspruinoI2C, I2C3: EspruinoI2C;
declare const SPI1: EspruinoSPI, SPI2: EspruinoSPI, SPI3: EspruinoSPI;
declare const Serial1: EspruinoSerial, Serial2: EspruinoSerial;

declare function analogRead(pin: Pin): number;
declare function digitalRead(pin: Pin): number;
declare function digitalWrite(pin: Pin, value: boolean | number): void;
declare function pinMode(pin: Pin, mode?: string): void;
declare function getTime(): number;
declare function print(...values: unknown[]): void;
declare function setWatch(
  listener: (event: { state: boolean; time: number; lastTime?: number }) => void,
  pin: Pin,
  options?: { repeat?: boolean; edge?: "rising" | "falling" | "both"; debounce?: number },
): number;
declare function clearWatch(watch?: number): void;

// Written as Node's types write it, so that a project can have both.
declare namespace NodeJS {
  interface Require {
    // eslint-disable-next-line @typescript-eslint/no-explicit-any -- sensor modules come without types
    (id: string): any;
  }
}
// eslint-disable-next-line no-var -- only a var merges with Node's declaration
declare var require: NodeJS.Require;

// prettier-ignore
declare const D0: Pin, D1: Pin, D2: Pin, D3: Pin, D4: Pin, D5: Pin, D6: Pin, D7: Pin;
// prettier-ignore
declare const D8: Pin, D9: Pin, D10: Pin, D11: Pin, D12: Pin, D13: Pin, D14: Pin, D15: Pin;
// prettier-ignore
declare const D16: Pin, D17: Pin, D18: Pin, D19: Pin, D20: Pin, D21: Pin, D22: Pin, D23: Pin;
// prettier-ignore
declare const D24: Pin, D25: Pin, D26: Pin, D27: Pin, D28: Pin, D29: Pin, D30: Pin, D31: Pin;
// prettier-ignore
declare const D32: Pin, D33: Pin, D34: Pin, D35: Pin, D36: Pin, D37: Pin, D38: Pin, D39: Pin;
// prettier-ignore
declare const D40: Pin, D41: Pin, D42: Pin, D43: Pin, D44: Pin, D45: Pin, D46: Pin, D47: Pin;
// prettier-ignore
declare const A0: Pin, A1: Pin, A2: Pin, A3: Pin, A4: Pin, A5: Pin, A6: Pin, A7: Pin;
// prettier-ignore
declare const A8: Pin, A9: Pin, A10: Pin, A11: Pin, A12: Pin, A13: Pin, A14: Pin, A15: Pin;
// prettier-ignore
declare const B0: Pin, B1: Pin, B2: Pin, B3: Pin, B4: Pin, B5: Pin, B6: Pin, B7: Pin;
// prettier-ignore
declare const B8: Pin, B9: Pin, B10: Pin, B11: Pin, B12: Pin, B13: Pin, B14: Pin, B15: Pin;
// prettier-ignore
declare const H0: Pin, H1: Pin, H2: Pin, H3: Pin, H4: Pin, H5: Pin, H6: Pin, H7: Pin;
// prettier-ignore
declare const LED: Pin, LED1: Pin, LED2: Pin, LED3: Pin, BTN: Pin, BTN1: Pin, BTN2: Pin, BTN3: Pin;
// prettier-ignore
declare const BTN4: Pin;
