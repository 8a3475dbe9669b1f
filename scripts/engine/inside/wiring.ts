// Puts the host's chip on every SPI bus.
import type { SpiSetup } from "../../../hal/spi.ts";
import { Frame } from "../frames.ts";
import { $ask, $in, $put } from "./pipes.ts";

type Methods = Record<string, unknown>;
declare const global: Methods;
declare const Pin: { new (): object; prototype: Methods };
declare const SPI: { prototype: Methods };
declare const E: { toUint8Array(data: unknown): Uint8Array; toString(data: Uint8Array): string };

const enum Piece {
  Bytes = 128,
}

/** Writes to the bus in parts, because the real `write` makes no copy of a page. */
function $bus(data: unknown): void {
  const part = data as { data?: unknown; count?: number };
  if (Array.isArray(data)) {
    if (data.some((item) => typeof item !== "number")) data.forEach($bus);
    else $put(Frame.Write, data);
  } else if (typeof data === "number") $put(Frame.Write, [data]);
  else if (part.count === undefined) $put(Frame.Write, data as Uint8Array);
  else if (part.count === 1) $bus(part.data);
  else $put(Frame.Write, E.toUint8Array([part.data]), part.count);
}

SPI.prototype.setup = function (how: SpiSetup) {
  this._options = how;
  $ask("$setup", how.baud);
};

// As Espruino's: a string gets a string back, a number a number, and anything else a Uint8Array. The real one holds
// nothing but the reply, so that comes back in pieces, over what was sent.
SPI.prototype.send = (data: unknown, cs?: unknown) => {
  const bytes = E.toUint8Array([data]);
  if (cs !== undefined) $put(Frame.Select, "");
  $put(Frame.Send, bytes);
  for (let at = 0; at < bytes.length; at += Piece.Bytes)
    bytes.set($in.read(Math.min(Piece.Bytes, bytes.length - at)) as never, at);
  if (cs !== undefined) $put(Frame.Deselect, "");
  return typeof data === "string" ? E.toString(bytes) : typeof data === "number" ? bytes[0] : bytes;
};

SPI.prototype.write = function () {
  // eslint-disable-next-line prefer-rest-params -- Espruino has no rest parameters, and this is an array there
  const parts = arguments as unknown as unknown[];
  const endsWithPin = parts[parts.length - 1] instanceof Pin;
  if (endsWithPin) {
    parts.pop();
    $put(Frame.Select, "");
  }
  $bus(parts);
  if (endsWithPin) $put(Frame.Deselect, "");
};

global.digitalWrite = (pin: unknown, high: unknown) => $put(high ? Frame.PinHigh : Frame.PinLow, [pin]);
Pin.prototype.write = function (high: unknown) {
  $put(high ? Frame.PinHigh : Frame.PinLow, [this]);
};
Pin.prototype.set = function () {
  $put(Frame.PinHigh, [this]);
};
Pin.prototype.reset = function () {
  $put(Frame.PinLow, [this]);
};
