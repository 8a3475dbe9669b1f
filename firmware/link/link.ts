// @module varve-link cold optional public
// The board's side of `varve pull`: sends a page as it is stored, or the map as it stands. It remembers nothing,
// so the host can ask again for any piece that the link has lost.
import { type Bytes, E } from "../../hal/natives.ts";
import type { Store } from "../api.ts";
import { Outcome, PIECE_BYTES } from "../format/link.ts";
import { pack, viewOf } from "../runtime/numbers.ts";
import { inSlices } from "../runtime/steps.ts";
import type { Log, LogStore } from "../store/log.ts";
import { countReader, frame, lendPage, shortenJournal } from "../store/pages.ts";

/** The link has one job in the queue at most, and a newer answer ends the one that is being sent. */
type LinkedLog = Log & { isLinkQueued?: boolean; linkTurn?: number };

/** Has the next flush write the journal afresh. */
export function shorten(store: Store): void {
  shortenJournal((store as LogStore).log);
}

/**
 * Writes to `port` the pieces numbered in `pieces`, or all, one in each slice. Piece 0 describes the others.
 * `what` is a chain's id, `THE_MAP`, or bytes to send as they are.
 */
export function send(
  store: Store,
  port: { write(data: Bytes): void },
  tag: number,
  what: number | Bytes,
  ordinal: number,
  pieces?: number[],
): void {
  const log = (store as LogStore).log as LinkedLog;

  const answer = (outcome: Outcome, given: Bytes | Uint8Array): void => {
    const data = typeof given === "string" ? viewOf(given) : given;
    const turn = (log.linkTurn = (log.linkTurn! | 0) + 1);
    let piece = 0;
    if (typeof what !== "string") log.isLinkQueued = false;
    inSlices(log, () => {
      if (pieces) piece = pieces.shift()!;
      const end = piece * PIECE_BYTES;
      if (!(end - PIECE_BYTES < data.length) || turn !== log.linkTurn) return countReader(log, -1);
      const body = piece
        ? data.subarray(end - PIECE_BYTES, Math.min(end, data.length))
        : viewOf(pack([tag, outcome, data.length, E.CRC32(data), log.id, log.born, log.stamp]));
      port.write(E.toString(frame(E.toString([tag, piece++]), body)));
      return true;
    });
  };

  if (typeof what !== "string" && log.isLinkQueued) return;
  countReader(log, 1);
  if (typeof what === "string") return answer(Outcome.Sound, what);
  log.isLinkQueued = true;
  lendPage(log, what, ordinal, answer);
}
