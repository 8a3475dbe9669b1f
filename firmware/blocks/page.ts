// Reads and writes one physical page.
import type { Done, VarveError } from "../../hal/errors.ts";
import type { PageNumber } from "../../hal/flash.ts";
import { byName, type Bytes, E, IS_NATIVE } from "../../hal/natives.ts";
import { HAS_SD } from "../../hal/sd.ts";
import { type Chain, ChainField } from "../format/chain.ts";
import { FORMAT_VERSION, FRAME_BYTES, Header } from "../format/page.ts";
import { flat, isFlat, type List } from "../kernel/bridge/memory.ts";
import { pack, readNext } from "../runtime/numbers.ts";
import { goTo, type Sequence, soon, resumeAt } from "../runtime/steps.ts";
import { frame, frameAt, type Frames } from "./frame.ts";
import type { Volume } from "./volume.ts";

/** A page that is moved gets its new block's erase count, which can be this much longer. */
const WEAR_GROWTH_BYTES = 2;
/** More pages than any medium can take in its life. */
const MOST_STAMPS = 1e14;
/** A list that starts with a lower byte is short, and has no base. */
const SHORT_LIST = 64;
const MOST_RETRIES = 3;

/** A page that has been read. `at` is just past the header. */
export interface Page extends Frames {
  /** Absent if the page is blank, torn, damaged or not ours. */
  header?: List;
  blank?: boolean;
}

interface Read extends Sequence<Volume, Page> {
  number: PageNumber;
  /** If it is to be a page of this chain, and this one. */
  chain?: Chain;
  ordinal?: number;
  retries?: number;
}

/**
 * Fails only if the medium does. A page that cannot be read comes back without a header, and so does one that is not
 * that of `chain` at `ordinal`, if those are given.
 */
export function readPage(
  volume: Volume,
  number: PageNumber,
  done: Done<Page>,
  chain?: Chain,
  ordinal?: number,
): void {
  const read: Read = { owner: volume, done, end: byName(failRead), number, chain, ordinal };
  if (number < 0) soon(volume, () => done(null, { blank: true } as Page));
  else volume.flash.read(number, resumeAt(read, examine));
}

function failRead(read: Read, error?: VarveError | null): void {
  if (error!.code === "UNREADABLE") read.done(null, {} as Page);
  else read.done(error);
}

function readAgain(read: Read): void {
  E.defrag();
  read.owner.flash.read(read.number, resumeAt(read, examine));
}

function examine(read: Read, whole: Uint8Array): void {
  const volume = read.owner;
  const flash = volume.flash;
  const mayBeFramed = whole[0] % 255;
  // RAM may not hold a flat copy as well, so the page is let go and read again.
  if (IS_NATIVE && mayBeFramed && !isFlat(whole) && (read.retries = (read.retries || 0) + 1) <= MOST_RETRIES)
    return goTo(read, readAgain);
  const page = { whole: mayBeFramed ? flat(whole) : whole } as Page;
  if (flash.corrected) volume.corrected++;
  if (flash.corrected > 1) {
    volume.weak = Math.floor(read.number / volume.pagesPerBlock);
    volume.chore = true;
  }
  // Every header is a short list. Another logger's checksummed record need not be one.
  const header = mayBeFramed && frameAt(page, 0) && whole[page.at] < SHORT_LIST && readNext(page);
  if (!header || !(Math.abs(header[Header.Stamp] + header[Header.Wear]) < MOST_STAMPS)) {
    // Adding up a page takes as long as reading it.
    const sum = mayBeFramed ? -1 : E.sum(whole);
    page.blank = sum === 255 * whole.length || (HAS_SD && !sum && flash.medium === "sd");
  } else if (
    !read.chain ||
    (header[Header.Volume] === volume.id &&
      header[Header.Stamp] >= volume.born &&
      header[Header.Chain] === read.chain[ChainField.Id] &&
      header[Header.Ordinal] === read.ordinal)
  ) {
    page.header = header;
  }
  read.done(null, page);
}

/** Makes what goes before a page's body, to fit the room that is left. */
export type Lead = (roomBytes: number) => Bytes;

/** `fields` is the header from `Header.Wear` on. */
export function programPage(
  volume: Volume,
  number: PageNumber,
  fields: number[],
  body: Uint8Array,
  done: Done<number>,
  lead?: Lead,
): void {
  const header = pack([FORMAT_VERSION, volume.id, ++volume.stamp].concat(fields));
  const roomBytes = volume.pageBytes - FRAME_BYTES - WEAR_GROWTH_BYTES - header.length - body.length;
  programFrame(volume, number, 0, lead ? header + lead(roomBytes) : header, body, done);
}

/** `done` gets the offset after the frame. It is called from deep in the driver, so it should only pass that on. */
export function programFrame(
  volume: Volume,
  number: PageNumber,
  offset: number,
  lead: Bytes,
  body: Uint8Array,
  done: Done<number>,
): void {
  const framed = frame(lead, body);
  soon(volume, () =>
    volume.flash.program(number, offset, framed, (error) => done(error, offset + framed.length)),
  );
}
