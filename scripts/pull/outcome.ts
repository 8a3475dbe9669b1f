// What the command says of a pull.
import { counted } from "../cli/words.ts";
import { storedHealth } from "../health/stored.ts";
import type { Session } from "../link/session.ts";
import type { PullFlags } from "./board.ts";
import type { Delivery, Pulled } from "./round.ts";

type Warn = (line: string) => void;

/** What --json prints for a board. */
export interface Counts {
  rows: number;
  pages: number;
  wireBytes: number;
  retries: number;
  streams: Pick<Delivery, "stream" | "to" | "rows" | "rolledUpRows" | "damaged" | "rejected">[];
}

export function countsOf({ deliveries, pages }: Pulled, { traffic }: Session): Counts {
  const streams = deliveries.map(({ stream, to, rows, rolledUpRows, damaged, rejected }) => ({
    stream,
    to,
    rows,
    rolledUpRows,
    damaged,
    ...(rejected && { rejected }),
  }));
  const rows = streams.reduce((sum, stream) => sum + stream.rows, 0);
  return { rows, pages, wireBytes: traffic.bytes, retries: traffic.retries, streams };
}

/** With --follow, a pull that brought nothing has no line. */
export const countLines = ({ streams, pages }: Counts, { follow, image }: PullFlags): string[] => [
  ...streams.flatMap(({ stream, rows, to }) =>
    rows || !follow ? `${stream}: ${counted(rows, "new row")} to ${to}` : [],
  ),
  ...(image && (pages || !follow) ? [`${image}: ${counted(pages, "new page")}`] : []),
];

export const isDamaged = ({ streams }: Counts): boolean => streams.some(({ damaged }) => damaged);

function* troubles(delivery: Delivery): Generator<string> {
  const { to, rolledUpRows, rollUpsTo, isEstimated, isOverwritten, damaged, rejected } = delivery;
  if (rolledUpRows)
    yield `rows were rolled up before being pulled. Roll-ups of ${counted(rolledUpRows, "row")} are in ${rollUpsTo}`;
  if (isEstimated)
    yield "part of one roll-up had been pulled as rows. Its line counts the most that can be new, and has no mean or sum";
  if (isOverwritten) yield "rows were overwritten before being pulled. Pull more often";
  if (damaged) yield `${counted(damaged, "damaged page")} could not be read, and the rows there are missing`;
  if (rejected)
    yield `${to} rejected ${counted(rejected, "row")} as outside its retention period, and took the others. --out keeps all`;
}

/** Tells what the user must know beside the counts. What the board has counted over its life is told when it changes. */
export function explainer(warn: Warn): (pulled: Pulled) => void {
  let told = new Set<string>();
  return ({ deliveries, snapshot }) => {
    for (const delivery of deliveries)
      for (const line of troubles(delivery)) warn(`${delivery.stream}: ${line}`);
    const lasting = new Set(storedHealth(snapshot.outline).problems);
    for (const line of lasting) if (!told.has(line)) warn(line);
    told = lasting;
  };
}
