// The host's end of the pipes: passes bus traffic to a chip model, and answers the guest's calls.
import type { SpiDevice } from "../../hal/fake/bus.ts";
import { Failure } from "../cli/errors.ts";
import { Frame, HeaderBytes, Reply } from "./frames.ts";
import type { Boot } from "./workplace.ts";

/** Each takes the guest's argument, parsed from JSON. The guest waits for the result, which may be a promise. */
export type Handlers = Record<string, (argument: never) => unknown>;

export interface Service {
  /** Without one, the bus reads all ones. */
  chip?: SpiDevice;
  handlers: Handlers;
  /** Called before each frame takes effect, with the guest's virtual uptime. */
  onFrame(uptimeMs: number): void;
  /** Told what the chip or a handler threw. Nothing more is served after it. */
  onError(error: unknown): void;
}

function encode(value: unknown): Buffer {
  const kind =
    value instanceof Float64Array ? Reply.Numbers : value instanceof Uint8Array ? Reply.Bytes : Reply.Json;
  const body = ArrayBuffer.isView(value)
    ? Buffer.from(value.buffer, value.byteOffset, value.byteLength)
    : Buffer.from(JSON.stringify(value) ?? "", "latin1");
  return Buffer.concat([Buffer.from(Float64Array.of(kind, body.length).buffer), body]);
}

export function serve({ fromGuest, toGuest }: Boot, service: Service): void {
  const { chip } = service;
  const handlers: Handlers = {
    ...service.handlers,
    $setup: (baud?: number) => void (chip && (chip.baud = baud)),
  };

  /** The pin that was lowered last, and the one that has been found to select the chip. */
  let lowered: number | undefined;
  let selecting: number | undefined;

  function onPin(pin: number, isHigh: boolean): void {
    if (!isHigh) return void (lowered = pin);
    if (pin === lowered) lowered = undefined;
    if (pin !== selecting) return;
    selecting = undefined;
    chip?.deselect();
  }

  function take(kind: Frame, body: Buffer): void {
    if (kind === Frame.PinLow || kind === Frame.PinHigh) return onPin(body[0], kind === Frame.PinHigh);
    if (kind === Frame.Select || kind === Frame.Deselect) {
      lowered = selecting = undefined;
      return kind === Frame.Select ? chip?.select() : chip?.deselect();
    }
    if (kind === Frame.Call) {
      const [name, argument] = JSON.parse(body.toString("latin1")) as [string, unknown];
      if (!Object.hasOwn(handlers, name))
        throw new Failure(`The guest called "${name}", which has no handler`);
      const result = handlers[name]((argument ?? undefined) as never);
      const answer = (value: unknown): void => void toGuest.write(encode(value));
      return result instanceof Promise ? void result.then(answer, service.onError) : answer(result);
    }
    if (selecting === undefined && lowered !== undefined) {
      selecting = lowered;
      chip?.select();
    }
    const reply = new Uint8Array(body.length).fill(0xff);
    chip?.exchange(new Uint8Array(body), reply);
    if (kind === Frame.Send) toGuest.write(reply);
  }

  let pending = Buffer.alloc(0);
  fromGuest.on("data", (piece: Buffer) => {
    pending = Buffer.concat([pending, piece]);
    try {
      while (pending.length >= HeaderBytes.Frame) {
        const [kind, uptimeMs, length] = [0, 8, 16].map((at) => pending.readDoubleLE(at));
        if (!(Number.isInteger(length) && length >= 0 && Number.isFinite(uptimeMs)))
          throw new Failure("The interpreter sent a broken frame. It may have run out of memory");
        const end = HeaderBytes.Frame + length;
        if (pending.length < end) break;
        service.onFrame(uptimeMs);
        take(kind, pending.subarray(HeaderBytes.Frame, end));
        pending = pending.subarray(end);
      }
    } catch (error) {
      fromGuest.removeAllListeners("data");
      service.onError(error);
    }
  });
}
