// The scenario's entry on the real interpreter.
import type { NandOptions, SdOptions } from "../../hal/driver-options.ts";
import type { Flash } from "../../hal/flash.ts";
import type { Pin, Spi } from "../../hal/spi.ts";
import { host } from "../engine/guest.ts";
import { powerOn, type Program } from "./scenario.ts";

export interface Wiring {
  driver: string;
  baud: number;
  /** With `bytes`, the medium is the board's own Storage. */
  options: NandOptions & SdOptions & { bytes?: number };
}

declare const require: (name: string) => {
  connect(spi: Spi, cs: Pin, options: Wiring["options"]): Flash;
  connect(options: Wiring["options"]): Flash;
};

const wiring = host.call<Wiring>("wiring");
wiring.options.platform = host.platform;
host.spi.setup({ baud: wiring.baud });
powerOn(host, host.call<Program>("program"), () =>
  wiring.options.bytes
    ? require(wiring.driver).connect(wiring.options)
    : require(wiring.driver).connect(host.spi, host.cs, wiring.options),
);
