// Gets a board's pages, and first has it write the rows that are still in RAM.
import type { Status } from "../../firmware/api.ts";
import { Outcome } from "../../firmware/format/link.ts";
import { Failure } from "../cli/errors.ts";
import { BoardError, runJob } from "../link/job.ts";
import { explained } from "../link/logger.ts";
import type { Snapshot } from "../link/snapshot.ts";
import type { Link } from "../link/transfer.ts";

/** Each journal page costs a request. With more to fetch than this, the board is asked to write them as one. */
export const MOST_JOURNAL_PAGES = 8;
/** After these the chip takes no more rows. */
const LASTING: BoardError["code"][] = ["PROTECTED", "WORN_OUT", "READ_ONLY", "FULL"];
/** Stands for a page that the board cannot read: neither blank nor a frame. */
const DAMAGED_PAGE = Buffer.alloc(16, 0x55);

/** The first row of each stream, by stored name, that is not known to be confirmed. */
export async function flush({ session }: Link, warn: (line: string) => void): Promise<Status["streams"]> {
  try {
    const statement = "var s=varve.store.status().streams;varve.store.flush(e=>done(e,s))";
    return await runJob(session, statement, session.timeoutMs);
  } catch (error) {
    if (!(error instanceof BoardError)) throw error;
    // Otherwise rows may yet be written behind those that would be pulled now.
    if (!LASTING.includes(error.code)) throw explained(error, `${session.name} cannot write its newest rows`);
    warn(`The board cannot write its newest rows (${error.message}). Pulling what is on its chip`);
    return {};
  }
}

/** Nothing if the board has dropped the page since the snapshot. */
export async function fetchPage(
  link: Link,
  snapshot: Snapshot,
  chain: number,
  ordinal: number,
): Promise<Buffer | undefined> {
  const page = await link.transfer(chain, ordinal);
  if (!snapshot.isSameStore(page))
    throw new Failure("The board's store was cleared during the pull. Run it again");
  if (page.outcome === Outcome.Gone) return undefined;
  return page.outcome === Outcome.Damaged ? DAMAGED_PAGE : page.bytes;
}
