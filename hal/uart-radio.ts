// @module varve-net-uart optional public
// A radio for modules that repeat on the air whatever their serial port is given: an HC-12 in mode FU1 or FU3, or an
// XBee in transparent mode. Nothing is authenticated or encrypted: see keyed-radio.ts for that.
import type { Radio } from "./radio.ts";
import { driveUart, type SerialPort, type UartRadioOptions } from "./uart-link.ts";

export type { SerialPort, UartRadioOptions };

/** The port is set up already, and is not the console. */
export function connect(port: SerialPort, options: UartRadioOptions): Radio {
  return driveUart(port, options);
}
