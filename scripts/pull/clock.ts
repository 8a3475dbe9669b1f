// Compares a board's clock with this computer's, at each pull.
import { spanText } from "../cli/words.ts";
import { isClockSet, setClock } from "../link/logger.ts";
import type { Link } from "../link/transfer.ts";

/** A clock that is out by no more than this is in step. */
const TOLERANCE_MS = 2000;

/** 0 if the link is too slow to tell it from a clock that is in step. */
async function aheadMsOf({ session, state }: Link): Promise<number> {
  if (Math.abs(state.timeMs - Date.now()) <= TOLERANCE_MS) return 0;
  const askedMs = Date.now();
  const boardMs = 1000 * (await session.evaluate<number>("getTime()"));
  const doubtMs = (Date.now() - askedMs) / 2;
  const aheadMs = boardMs - askedMs - doubtMs;
  return Math.abs(aheadMs) > TOLERANCE_MS + doubtMs ? aheadMs : 0;
}

export class ClockWatch {
  /** A pull that goes on for long warns again only when the error has doubled. */
  private warnedMs = 0;

  constructor(
    private readonly corrects: boolean,
    private readonly warn: (line: string) => void,
  ) {}

  async check(link: Link): Promise<void> {
    if (!isClockSet(link.state)) {
      await setClock(link.session);
      return this.warn("The board's clock was not set, as after a change of battery. It is set now");
    }
    const aheadMs = await aheadMsOf(link);
    if (!aheadMs) return void (this.warnedMs = 0);
    const error = `${spanText(Math.abs(aheadMs))} ${aheadMs > 0 ? "ahead of" : "behind"} this computer's`;
    if (this.corrects) {
      await setClock(link.session);
      this.warn(`The board's clock was ${error}. It is set now, and the rows so far keep their times`);
    } else if (Math.abs(aheadMs) > 2 * this.warnedMs) {
      this.warnedMs = Math.abs(aheadMs);
      this.warn(`The board's clock is ${error}. --set-clock corrects it`);
    }
  }
}
