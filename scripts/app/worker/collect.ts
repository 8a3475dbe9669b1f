// One collection: the command's pull, from a board to the shelf.
import { counted } from "../../cli/words.ts";
import { withImage } from "../../image/store-reader.ts";
import { isClockSet, setClock } from "../../link/logger.ts";
import type { Session } from "../../link/session.ts";
import { Link } from "../../link/transfer.ts";
import { type Delivery, pullRound } from "../../pull/round.ts";
import { watcher } from "../node/progress.ts";
import { holding, type KeptLogger, keptLogger } from "../shelf.ts";
import { KeptFile } from "./kept-file.ts";
import { IMAGE, ShelfSink, SPOOL } from "./shelf-sink.ts";

/** Closing the page costs at most so much of a collection. */
const SAVE_EVERY_MS = 1000;

export interface Collected {
  rows: number;
  rolledUpRows: number;
  warnings: string[];
}

function lossesOf({ stream, isOverwritten, damaged }: Delivery): string[] {
  return [
    isOverwritten &&
      `Some readings of ${stream} were overwritten before they were collected. Collect more often.`,
    damaged &&
      `${counted(damaged, "damaged page")} of ${stream} could not be read, and the readings there are missing.`,
  ].filter((loss) => typeof loss === "string");
}

async function collectHeld(
  session: Session,
  logger: KeptLogger,
  onPages: NonNullable<typeof watcher.update>,
): Promise<Collected> {
  const warnings: string[] = [];
  const link = await Link.open(session);
  if (!isClockSet(link.state)) {
    await setClock(session);
    warnings.push("The logger's clock was not set, as after a change of battery. It is set now.");
  }
  const [image, spool] = [await KeptFile.load(logger.key, IMAGE), await KeptFile.load(logger.key, SPOOL)];
  const before = structuredClone(logger);
  const saveSpool = (): Promise<void> => KeptFile.save([spool], (all) => new ShelfSink(before).write(all));
  let saving = Promise.resolve();
  let dueMs = Date.now() + SAVE_EVERY_MS;
  watcher.update = (done, total) => {
    onPages(done, total);
    if (Date.now() < dueMs) return;
    dueMs = Date.now() + SAVE_EVERY_MS;
    // A failure here comes again at the end, where it is reported.
    saving = saving.then(saveSpool).catch(() => {});
  };

  const sink = new ShelfSink(logger);
  const warn = (line: string): void => void warnings.push(line);
  const { deliveries } = await pullRound(link, {
    sinks: [sink],
    image: IMAGE,
    board: link.state.serial,
    warn,
  })
    .finally(() => {
      watcher.update = undefined;
      return saving;
    })
    .catch(async (error: unknown) => {
      await saveSpool();
      throw error;
    });
  await withImage(IMAGE, (reader) => sink.noteBoots(reader));
  logger.collectedMs = Date.now();
  logger.losses = [...new Set([...logger.losses, ...deliveries.flatMap(lossesOf)])];
  await KeptFile.save([image, spool], (all) => sink.write(all));
  const total = (part: "rows" | "rolledUpRows"): number =>
    deliveries.reduce((sum, one) => sum + one[part], 0);
  return { rows: total("rows"), rolledUpRows: total("rolledUpRows"), warnings };
}

/**
 * The rows, their position and the image reach the shelf in one transaction, so none is ever kept twice or skipped.
 * After a failure only the fetched pages are kept, and the next call goes on from them.
 */
export const collect = (
  session: Session,
  { key, name }: Pick<KeptLogger, "key" | "name">,
  onPages: (done: number, total: number) => void,
): Promise<Collected> =>
  holding(key, async () =>
    collectHeld(session, { streams: [], losses: [], ...(await keptLogger(key)), key, name }, onPages),
  );
