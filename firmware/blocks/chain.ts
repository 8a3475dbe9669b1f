// Reads and appends the pages of a chain.
import type { Done, VarveError } from "../../hal/errors.ts";
import { byName } from "../../hal/natives.ts";
import { type Chain, ChainField } from "../format/chain.ts";
import { Use } from "../format/map.ts";
import { goTo, type Sequence, resumeAt } from "../runtime/steps.ts";
import { extendChain } from "./allocator.ts";
import { commit } from "./map-writer.ts";
import { type Lead, type Page, programPage, readPage } from "./page.ts";
import { locate } from "./table.ts";
import { markStale, type Volume } from "./volume.ts";

/** A page without a block comes back blank. */
export function readChain(volume: Volume, chain: Chain, ordinal: number, done: Done<Page>): void {
  readPage(volume, locate(volume, chain, ordinal), done, chain, ordinal);
}

export interface NewPage {
  lead?: Lead;
  /** It is let go of once the page has been written. */
  body: Uint8Array;
  ageSeconds?: number;
  /** Free blocks to leave beside the map's, if the page needs a new block. */
  leave: number;
  /** For an index page: its level, the first ordinal that it covers, and its `Header.Pending`. */
  level?: number;
  from?: number;
  pending?: number;
}

/** Has the map say that the chain may grow. Mounting looks for unmapped pages only in such chains. */
export function openChain(volume: Volume, chain: Chain, done: Done): void {
  chain[ChainField.Open] = 1;
  commit(volume, (error) => {
    if (error) chain[ChainField.Open] = 0;
    done(error);
  });
}

/** `NewPage` with the state of its writing. */
interface Append extends NewPage, Sequence<Volume, number> {
  chain: Chain;
  /** Set while a page is being programmed. */
  ordinal?: number;
  span: number;
}

/**
 * Writes one page at the head of a chain, moving on to another block if one fails. `done` gets the bytes written.
 * The page is safe from a power cut only once the map is no longer stale: end the job with `settle`.
 * After a failure the chain holds what it did before.
 */
export function appendPage(volume: Volume, chain: Chain, page: NewPage, done: Done<number>): void {
  const job = page as Append;
  job.owner = volume;
  job.chain = chain;
  job.done = done;
  job.end = byName(skipFailed);
  goTo(job, program);
}

function program(job: Append): void {
  const volume = job.owner;
  const chain = job.chain;
  const ordinal = chain[ChainField.Head];
  const number = locate(volume, chain, ordinal);
  job.ordinal = undefined;
  if (number < 0) return extendChain(volume, chain, job.leave, resumeAt(job, program));
  if (!chain[ChainField.Open]) return openChain(volume, chain, resumeAt(job, program));

  job.ordinal = chain[ChainField.Head]++;
  job.span = ordinal - (job.level ? job.from! : chain[ChainField.Tail]);
  if (!job.level) job.pending = chain[ChainField.Pending] + 1;
  volume.backlog++;
  if (ordinal % volume.pagesPerBlock === volume.pagesPerBlock >> 1) {
    volume.chore = true;
    volume.filling = chain;
  }
  programPage(
    volume,
    number,
    [
      chain[ChainField.Wear],
      chain[ChainField.Id],
      ordinal,
      job.level || 0,
      job.span,
      chain[ChainField.Gap],
      job.pending!,
      job.ageSeconds || 0,
    ],
    job.body,
    resumeAt(job, advance),
    job.lead,
  );
}

function advance(job: Append, bytes: number): void {
  const chain = job.chain;
  chain[ChainField.Tail] = job.ordinal! + 1;
  chain[ChainField.Gap] = job.level ? 0 : job.span;
  chain[ChainField.Pending] = job.level ? 0 : job.pending!;
  job.body = undefined!;
  job.done(null, bytes);
}

/** If a page has failed in a bad block, another block may serve. */
function skipFailed(job: Append, error?: VarveError | null): void {
  const volume = job.owner;
  const chain = job.chain;
  const ordinal = job.ordinal!;
  const offset = ordinal % volume.pagesPerBlock;
  if (ordinal === undefined) return job.done(error);
  chain[ChainField.Open] = 0;
  markStale(volume);
  if (error!.code !== "BAD_BLOCK") return job.done(error);
  // The pages before stay where they are. The block is retired when it next fails on its first page.
  chain[ChainField.Head] = offset ? ordinal - offset + volume.pagesPerBlock : ordinal;
  if (!offset) volume.table[locate(volume, chain, ordinal) / volume.pagesPerBlock] = Use.Bad;
  goTo(job, program);
}

/** Writes the map if what has been written needs it. */
export function settle(volume: Volume, done: Done): void {
  if (volume.isStale) commit(volume, done);
  else done();
}
