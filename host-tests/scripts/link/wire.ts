// A link between a session and a virtual board, in fake time: as slow and as faulty as a test likes.
import { afterEach, beforeEach, vi } from "vitest";
import { seededRandom } from "../../../hal/fake/random.ts";
import type { Port } from "../../../scripts/link/port.ts";
import { Session } from "../../../scripts/link/session.ts";
import type { VirtualBoard } from "../../../scripts/virtual/server.ts";

export const NOW_MS = Date.UTC(2030, 0, 1);
const STEP_MS = 5;

export interface Wire {
  bytesPerSecond?: number;
  /** The chance that a byte is dropped, and again that it is changed. Both ways. */
  faultRate?: number;
  seed?: number;
  /** The connection ends after so many bytes, both ways together. */
  cutAfter?: number;
  /** Or only falls silent. */
  isSilentCut?: boolean;
  timeoutMs?: number;
  password?: string;
}

let firstTag = 0;

export function useFakeTime() {
  beforeEach(() => {
    firstTag = 500_000;
    const toFake = [
      "setTimeout",
      "clearTimeout",
      "setInterval",
      "clearInterval",
      "Date",
      "performance",
    ] as const;
    vi.useFakeTimers({ now: NOW_MS, toFake: [...toFake] });
  });
  afterEach(() => vi.useRealTimers());
}

/** Moves fake time until the work ends. `meanwhile` runs at each step. */
export async function inFakeTime<Result>(work: Promise<Result>, meanwhile?: () => void): Promise<Result> {
  let isOver = false;
  work.catch(() => {}).finally(() => (isOver = true));
  for (await new Promise(setImmediate); !isOver; await new Promise(setImmediate)) {
    meanwhile?.();
    vi.advanceTimersByTime(STEP_MS);
  }
  return work;
}

export function sessionOver(board: VirtualBoard, wire: Wire = {}): Session {
  const { bytesPerSecond = 1e6, faultRate = 0, seed = 1, timeoutMs = 15_000 } = wire;
  const random = seededRandom(seed);
  let left = wire.cutAfter ?? Infinity;
  let isClosed = false;
  let freeAtMs = 0;

  const carry = (deliver: (text: string) => void) => (text: string) => {
    if (isClosed || left <= 0) return;
    let sent = text.slice(0, left);
    const isCut = (left -= text.length) <= 0;
    freeAtMs = Math.max(freeAtMs, Date.now()) + (1000 * sent.length) / bytesPerSecond;
    if (faultRate) {
      const changed = () => String.fromCharCode(Math.floor(random() * 256));
      sent = sent.replace(/[^]/g, (sign) =>
        random() < faultRate ? "" : random() < faultRate ? changed() : sign,
      );
    }
    setTimeout(() => {
      deliver(sent);
      if (isCut && !wire.isSilentCut) port.onEnd?.("cut");
    }, freeAtMs - Date.now());
  };
  const port: Port = { name: "the wire", write: carry(board.write), close: () => (isClosed = true) };
  board.onData = carry((text) => port.onData?.(text));
  // In place of the random first tag, whose digits would move the faults.
  return Object.assign(new Session(port, timeoutMs, wire.password ? async () => wire.password! : undefined), {
    tag: (firstTag += 1000),
  });
}
