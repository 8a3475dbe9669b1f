// Copies bytes. Espruino's own call for that takes fifty times as long as the kernel's.
import { IS_NATIVE } from "../../../hal/natives.ts";
import { copyBytes } from "../bytes.ts";

/** `from` must fit. @inline */
export const copy = (to: Uint8Array, at: number, from: Uint8Array): unknown =>
  IS_NATIVE ? copyBytes(to, at, from) : to.set(from, at);
