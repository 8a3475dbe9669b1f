// @module varve-link cold optional
// Lends out a page as it is stored, or the map as it stands, for the host to decode.
import { type Bytes, E } from "../../hal/natives.ts";
import { readChain } from "../blocks/chain.ts";
import { frameEnd, nextFrame } from "../blocks/frame.ts";
import { type Encoded, encodeMap } from "../blocks/map-writer.ts";
import { ChainField } from "../format/chain.ts";
import { Outcome, THE_MAP } from "../format/link.ts";
import { inBackground, wake } from "../queue/queue.ts";
import type { Log } from "./log.ts";

/** `what` is a chain's id, or `THE_MAP`. If the medium fails, the data is the error's code. */
export function lendPage(
  log: Log,
  what: number,
  ordinal: number,
  give: (outcome: Outcome, data: Bytes | Uint8Array) => void,
): void {
  inBackground(log, (release) => {
    const chain = log.chains[what];
    const finish = (outcome: Outcome, data?: Bytes | Uint8Array): void => {
      release();
      give(outcome, data || "");
    };
    if (what === THE_MAP) {
      const map = {} as Encoded;
      encodeMap(log, map);
      return finish(Outcome.Sound, E.toUint8Array([map.text, map.entries]));
    }
    if (!chain || ordinal < chain[ChainField.First]) return finish(Outcome.Gone);
    readChain(log, chain, ordinal, (error, page) => {
      if (error) return finish(Outcome.Failed, error.code);
      if (!page!.header) return finish(page!.blank ? Outcome.Blank : Outcome.Damaged);
      while (nextFrame(page!));
      finish(Outcome.Sound, page!.whole.subarray(0, frameEnd(page!)));
    });
  });
}

/** While somebody holds a page, reclaim gives way as it does to a query, and leaves the RAM to them. */
export function countReader(log: Log, change: 1 | -1): void {
  if ((log.readers += change)) return;
  log.chore = true;
  wake(log);
}

/** Has the next flush replace the journal's many small writes by what RAM holds, which is far less to send. @inline */
export const shortenJournal = (log: Log): number => (log.journalWrites = Infinity);

export { frame } from "../blocks/frame.ts";
