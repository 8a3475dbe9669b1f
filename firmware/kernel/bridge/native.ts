// Starts the kernel's Thumb code on a board. The build turns each call of an entry into one of `enter`.
import { type Bytes, E, IS_NATIVE } from "../../../hal/natives.ts";
import { HAS_VISITS } from "../../runtime/visits.ts";

declare const global: Record<string, unknown>;
declare const require: (name: "Storage") => { read(name: string): Bytes };
declare const process: { env: { EXPTR: number } };

export const KERNEL_FILE = "varve-kernel";
/** The file starts with the gate: see glue.c. */
export const GATE_BYTES = 44;
/** A fifth parameter lands on the bit by which Espruino passes `this` ahead of the other four. */
const GATE_SIGNATURE = "JsVar(JsVar,JsVar,JsVar,JsVar,JsVar)";

/** ldr r0, [r0]; bx lr */
const LOAD_WORD = "\x00\x68\x70\x47";

/** Without a `this` it calls the entry of that number. Bound to a stream's `append`, it is that. */
export type Gate = (...given: unknown[]) => unknown;

/** The only addresses that are kept are the interpreter's own, and that of a variable which is locked in its place. */
export function openGate(file: Bytes): Gate {
  const table = process.env.EXPTR;
  // Espruino's own peek32 crashes a Linux build.
  const peek32 = E.nativeCall<(address: number) => number>(1, "int(int)", LOAD_WORD);
  const lock = E.nativeCall<(value: unknown) => void>(peek32(table), "void(JsVar)");
  const addressOf = E.getAddressOf;
  // A watch's Storage is not in the processor's memory.
  const code = addressOf(file, true) ? file : E.toFlatString(file);
  // A built-in function's variable starts with the address of its code.
  const finder = peek32(addressOf(addressOf, false));
  const links = new Int32Array([table, finder, addressOf(code, false)]);
  const gate = E.toFlatString(file.substr(0, GATE_BYTES), links.buffer);
  lock(code);
  lock(gate);
  // A watch gives the kernel's RAM back with the store's. The closure keeps the code for as long as anything can call it.
  if (HAS_VISITS) {
    const unlock = E.nativeCall<(value: unknown) => void>(peek32(table + 4), "void(JsVar)");
    const opened = E.nativeCall<Gate & { release: () => void }>(1, GATE_SIGNATURE, gate);
    // Espruino's Object.assign refuses a function.
    global["varveRelease"] = opened.release = () => [code, gate].forEach((held) => unlock(held));
    return opened;
  }
  return E.nativeCall(1, GATE_SIGNATURE, gate);
}

/** @lazy */
export const enter = (IS_NATIVE && openGate(require("Storage").read(KERNEL_FILE))) as Gate;
