// Hands out erased blocks. A block's erase count lives in its pages; a spare's lives in the map, so that a cut
// between its erase and its first page does not lose it.
import { type Done, fault, type VarveError } from "../../hal/errors.ts";
import { type Chain, ChainField, holdsRollUps, isLogChain } from "../format/chain.ts";
import { Use } from "../format/map.ts";
import { Header } from "../format/page.ts";
import { goTo, resumeAt, type Sequence, soon } from "../runtime/steps.ts";
import { HAS_WEAR } from "./levelled.ts";
import { type Page, readPage } from "./page.ts";
import { findBlock, useOf } from "./table.ts";
import { markStale, type Place, type Volume } from "./volume.ts";

export const SPARES = 3;

interface Weighing extends Sequence<Volume, Place> {
  block: number;
}

/** Finds a block's wear. `done` is called in a slice of its own, when the page has left RAM. */
export function readPlace(volume: Volume, block: number, done: Done<Place>): void {
  readPage(volume, block * volume.pagesPerBlock, resumeAt({ owner: volume, done, block }, weigh));
}

/**
 * What the block's first page says of its wear. A block that cannot say is taken to be well worn. A blank one may have
 * lost its count to a cut, but each lap of the cursor can have erased it only once.
 */
function weigh(job: Weighing, page: Page): void {
  const volume = job.owner;
  const laps = Math.floor(volume.cursor / volume.blockCount);
  const wear = page.header
    ? page.header[Header.Wear]
    : Math.min(Math.max(volume.wear - 1, 0), page.blank ? laps : Infinity);
  resumeAt(job, givePlace)(null, { block: job.block, wear, page: -1 });
}

function givePlace(job: Weighing, place: Place): void {
  job.done(null, place);
}

/** Adds the next free block, if there is one and room for it, to the spares. */
export function addSpare(volume: Volume, done: Done): void {
  goTo({ owner: volume, done }, findSpare);
}

function findSpare(job: Sequence<Volume>): void {
  const volume = job.owner;
  const from = volume.cursor % volume.blockCount;
  let block = findBlock(volume, Use.Free, from);
  if (block < 0) block = findBlock(volume, Use.Free, 0);
  if (block < 0 || volume.spares.length >= SPARES) return job.done();
  volume.cursor += block - from + (block < from ? volume.blockCount : 0);
  readPlace(volume, block, resumeAt(job, keepSpare));
}

function keepSpare(job: Sequence<Volume>, spare: Place): void {
  const volume = job.owner;
  volume.table[spare.block] = Use.Spare;
  volume.cursor++;
  volume.spares.push(spare);
  job.done();
}

/** Erases the block unless that has been done. `done` hears false if it is bad, and now retired. */
export function erasePlace(volume: Volume, place: Place, done: Done<boolean>): void {
  if (!place.page) return done(null, true);
  volume.flash.erase(place.block, (error) => soon(volume, () => noteErase(volume, place, done, error)));
}

function noteErase(volume: Volume, place: Place, done: Done<boolean>, error?: VarveError | null): void {
  if (!error) {
    place.page = 0;
    volume.wear = Math.max(volume.wear, ++place.wear);
    if (HAS_WEAR && volume.onErase) volume.onErase(place.block);
  } else if (error.code === "BAD_BLOCK") {
    if (volume.table[place.block] === Use.Spare) dropSpare(volume, place);
    volume.table[place.block] = Use.Bad;
  } else return done(error);
  done(null, !error);
}

function dropSpare(volume: Volume, spare: Place): void {
  volume.spares.splice(volume.spares.indexOf(spare), 1);
  volume.free--;
  volume.chore = markStale(volume);
}

/** An erased spare is judged as it was before its erase. @inline */
const wearOf = (spare: Place): number => spare.wear - spare.page;

/** The least worn spare, or for cold data the most worn. */
export function chooseSpare(volume: Volume, isCold?: unknown): Place | undefined {
  let best = volume.spares[0];
  volume.spares.forEach((spare) => {
    if (isCold ? wearOf(spare) > wearOf(best) : wearOf(spare) < wearOf(best)) best = spare;
  });
  return best;
}

interface Taking extends Sequence<Volume, Place> {
  use: number;
  leave: number;
  isCold: unknown;
  spare?: Place;
  /** The chain that the block is for. */
  chain?: Chain;
}

/** Gives an erased block the table entry `use`. Fails with FULL unless `leave` free blocks would remain. */
export function takeBlock(
  volume: Volume,
  use: number,
  leave: number,
  isCold: unknown,
  done: Done<Place>,
  chain?: Chain,
): void {
  goTo({ owner: volume, done, use, leave, isCold, chain }, eraseSpare);
}

function eraseSpare(job: Taking): void {
  const volume = job.owner;
  const spare = (job.spare = chooseSpare(volume, job.isCold));
  if (volume.free <= job.leave) job.done(fault("FULL"));
  else if (spare) erasePlace(volume, spare, resumeAt(job, takeSpare));
  else addSpare(volume, resumeAt(job, eraseSpare));
}

function takeSpare(job: Taking, isErased: boolean): void {
  const spare = job.spare!;
  if (!isErased) return eraseSpare(job);
  dropSpare(job.owner, spare);
  job.owner.table[spare.block] = job.use;
  if (job.chain) job.chain[ChainField.Wear] = spare.wear;
  job.done(null, spare);
}

/**
 * Roll-ups take the most worn spare. So does a chain of rows once it has dropped pages: on a full medium the few worn
 * ones would otherwise be left to the map and the journal, lap after lap.
 * @inline
 */
export const takesWorn = (chain: Chain): unknown =>
  isLogChain(chain) && (holdsRollUps(chain) || chain[ChainField.First]);

/** Gives the chain a block for its head, and leaves so many free beside the map's. */
export function extendChain(volume: Volume, chain: Chain, leave: number, done: Done): void {
  takeBlock(
    volume,
    useOf(volume, chain, chain[ChainField.Head]),
    volume.reserve + leave,
    takesWorn(chain),
    done as Done<unknown>,
    chain,
  );
}
