import type { NandOptions } from "../../../hal/driver-options.ts";
import type { Flash } from "../../../hal/flash.ts";
import type { Pin, Spi } from "../../../hal/spi.ts";
import { host } from "../../../scripts/engine/guest.ts";
import { offerAll } from "./appends.ts";

declare const require: (name: string) => { connect(spi: Spi, cs: Pin, options: NandOptions): Flash };

const options = host.call<NandOptions>("options");
options.platform = host.platform;
host.spi.setup({ baud: 4000000 });
offerAll(require("varve-nand").connect(host.spi, host.cs, options), host);
