// Stands in for node:buffer.
import { Buffer } from "buffer";

// Node's take any Uint8Array. The package's take only its own.
Buffer.prototype.equals = function (this: Buffer, other: Uint8Array): boolean {
  return this.length === other.length && !Buffer.compare(this, other);
};

export { Buffer };

export function isUtf8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}
