// The interpreter's end of the pipes. The harness shares the board's variables, so the host does all that it can.
// These names become globals, since a closure would take more.
import { Frame, HeaderBytes, Pipe, Reply } from "../frames.ts";

interface File {
  read(length: number): string | undefined;
  write(data: ArrayLike<unknown>): void;
}

declare const E: {
  openFile(path: string, mode: string): File;
  toArrayBuffer(data: string | undefined): ArrayBuffer;
};
/** The virtual uptime in milliseconds, which every frame tells the host. */
declare const global: { $up?: number };

export const $in = E.openFile(Pipe.ToGuest, "r");
const $out = E.openFile(Pipe.ToHost, "w");

/** Each item of `data` is a byte. The frame holds them once, or so `many` times over. */
export function $put(kind: Frame, data: ArrayLike<unknown>, many?: number): void {
  if (many === undefined) many = 1;
  $out.write(new Uint8Array(new Float64Array([kind, global.$up || 0, data.length * many]).buffer));
  while (many--) $out.write(data);
}

export function $ask<Result>(name: string, what?: unknown): Result {
  $put(Frame.Call, JSON.stringify([name, what]));
  const reply = new Float64Array(E.toArrayBuffer($in.read(HeaderBytes.Reply)));
  const body = $in.read(reply[1]) || "";
  if (reply[0] === Reply.Bytes) return body as Result;
  if (reply[0] === Reply.Numbers)
    return new Float64Array(body ? E.toArrayBuffer(body) : (0 as never)) as Result;
  return (body ? JSON.parse(body) : undefined) as Result;
}
