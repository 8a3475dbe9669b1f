// @module varve-keyed optional public
// The UART radio of a network that has a key. It needs a board with AES, and the key that `varve flash` installs.
import type { Aes } from "./ccm.ts";
import type { Radio } from "./radio.ts";
import { createGuard } from "./radio-guard.ts";
import { type KeyStorage, storedIdentity } from "./radio-key.ts";
import { driveUart, type SerialPort, type UartRadioOptions } from "./uart-link.ts";

declare const require: { (name: "Storage"): KeyStorage; (name: "crypto"): { AES: Aes } };

/** As `varve-net-uart`'s. It throws, and sends nothing, if the key is missing or its tally cannot be written. */
export function connect(port: SerialPort, options: UartRadioOptions): Radio {
  return driveUart(port, options, (link) =>
    createGuard(storedIdentity(require("Storage"), require("crypto").AES), link),
  );
}
