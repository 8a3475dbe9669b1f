// The scenario's entry on the real interpreter.
import type { NandOptions, SdOptions } from "../../hal/driver-options.ts";
import type { Flash } from "../../hal/flash.ts";
import type { Pin, Spi } from "../../hal/spi.ts";
import { host } from "../engine/guest.ts";
import { powerOn } from "./scenario.ts";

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

declare const Modules: { removeCached(name: string): void };

powerOn(host, () => {
  const wiring = host.call<Wiring>("wiring");
  const driver = require(wiring.driver);
  Modules.removeCached(wiring.driver);
  wiring.options.platform = host.platform;
  host.spi.setup({ baud: wiring.baud });
  return wiring.options.bytes
    ? driver.connect(wiring.options)
    : driver.connect(host.spi, host.cs, wiring.options);
});
