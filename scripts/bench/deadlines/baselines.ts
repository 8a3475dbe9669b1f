// The paper's four schedulers. They write pages one after another through the shipped SD driver, and keep
// no map, index or header for each request.
import { PAGE_OVERHEAD } from "../../../firmware/format/page.ts";
import { DEADLINE_MS, type Fate, type Policy, QUEUE_BYTES } from "./trial.ts";

/** A request is dropped if a write of the mean time would end past its deadline. */
const MEAN_WRITE_MS = 11;
const LONGEST_WRITE_MS = 13;

export interface Request {
  flow: number;
  bytes: number;
  dueMs: number;
  ended(fate: Fate): void;
}

/** Picks the next page's requests from those that wait, which are in order of arrival. */
export type Choice = (waiting: Request[], nowMs: number, roomBytes: number) => Request[];

const byDeadline = (waiting: Request[]): Request[] =>
  [...waiting].sort((first, second) => first.dueMs - second.dueMs);

const bytesOf = (requests: Request[]): number => requests.reduce((sum, { bytes }) => sum + bytes, 0);

/** The flow's oldest requests, up to a page. */
function groupOf(waiting: Request[], flow: number, roomBytes: number): Request[] {
  return waiting.filter((request) => request.flow === flow && (roomBytes -= request.bytes) >= 0);
}

export const CHOICES = {
  fifo: (waiting) => [waiting[0]],
  edf: (waiting) => [byDeadline(waiting)[0]],
  "g-edf": (waiting, _, roomBytes) => groupOf(waiting, byDeadline(waiting)[0].flow, roomBytes),
  "rg-edf": (waiting, nowMs, roomBytes) => {
    const [top, ...rest] = byDeadline(waiting);
    const rival = rest.find(({ flow }) => flow !== top.flow);
    const group = groupOf(waiting, top.flow, roomBytes);
    // There must be time for the other group's write, and then for its own.
    if (!rival || top.dueMs <= nowMs + 2 * LONGEST_WRITE_MS) return group;
    const other = groupOf(waiting, rival.flow, roomBytes);
    return bytesOf(other) > bytesOf(group) ? other : group;
  },
} satisfies Record<string, Choice>;

export function baseline(choose: Choice): Policy {
  return (chip, clock, dropping) => {
    const flash = chip.connect();
    let waiting: Request[] = [];
    let page = 0;
    let isBusy = false;
    clock.wait((done) => flash.open(done));

    function end(requests: Request[], fate: Fate): void {
      for (const request of requests) request.ended(fate);
    }

    function take(requests: Request[]): Request[] {
      if (requests.length) waiting = waiting.filter((request) => !requests.includes(request));
      return requests;
    }

    function serve(): void {
      const nowMs = clock.uptime();
      if (dropping) end(take(waiting.filter(({ dueMs }) => dueMs < nowMs + MEAN_WRITE_MS)), "late");
      isBusy = waiting.length > 0;
      if (!isBusy) return;
      const group = take(choose(waiting, nowMs, flash.pageBytes - PAGE_OVERHEAD));
      flash.program(page++, 0, "x".repeat(PAGE_OVERHEAD + bytesOf(group)), (error) => {
        if (error) throw error;
        end(group, "written");
        serve();
      });
    }

    return {
      offer(flow, { length: bytes }, ended) {
        if (bytesOf(waiting) + bytes > QUEUE_BYTES) return ended("full");
        waiting.push({ flow, bytes, dueMs: clock.uptime() + DEADLINE_MS, ended });
        if (!isBusy) clock.later(serve, 0);
        isBusy = true;
      },
    };
  };
}
