// Saves rows that are due before their page is full. All chains share it, and it never holds more than a block.
import type { Done, VarveError } from "../../../hal/errors.ts";
import { byName, type Bytes, E } from "../../../hal/natives.ts";
import { HAS_NOR } from "../../../hal/nor.ts";
import { appendPage, settle } from "../../blocks/chain.ts";
import { programFrame } from "../../blocks/page.ts";
import { hasRoom, locate, trim } from "../../blocks/table.ts";
import { hasBacklog, markStale } from "../../blocks/volume.ts";
import { type Chain, ChainField, hasPages, JOURNAL_CHAIN, JournalField } from "../../format/chain.ts";
import { Node } from "../../format/node.ts";
import { FRAME_BYTES } from "../../format/page.ts";
import { Row, Sheet } from "../../kernel/blocks.ts";
import { bodyOf, usedBytes } from "../../kernel/bridge/sheet.ts";
import { viewOf } from "../../runtime/numbers.ts";
import { finish, goTo, resuming, type Sequence, soon, resumeAt } from "../../runtime/steps.ts";
import { writesPlain } from "./coding.ts";
import { packedSequel, packedTail } from "./packed.ts";
import { plainSequel, stagedChunks } from "./plain.ts";
import type { LogStream, RowBuffer, Writer } from "./state.ts";
import { cutOff } from "./waiters.ts";

/** On NOR a page takes many writes. This bounds the time that recovery takes. */
const MOST_WRITES = 900;
/** Starts a further frame that does not go on with the chunk before it. */
const PADDING = "\0";

interface Save extends Sequence<Writer> {
  isAfresh: unknown;
  /** The journal's head before it. */
  start: number;
  leave: number;
  /** Those that have yet to be gathered. */
  buffers: RowBuffer[];
  /** Runs of chunks that have been gathered and not yet written. Each fits a page. */
  parts: Bytes[];
}

/** @inline */
export const journalOf = (log: Writer): Chain => log.chains[JOURNAL_CHAIN];

/** Free blocks that the journal must leave. One that it holds already comes back within the job. @inline */
const leaveOf = (journal: Chain): number => (hasPages(journal) ? 0 : 1);

export function journalHasRoom(log: Writer): boolean {
  const journal = journalOf(log);
  return hasRoom(log, journal, leaveOf(journal));
}

/** @inline */
const isUnsaved = (buffer: RowBuffer): boolean => buffer.page[Row.Seq] > buffer.savedSeq;

/** @inline */
const spansBlocks = (log: Writer, journal: Chain): boolean =>
  journal[ChainField.Head] - journal[ChainField.First] + (journal[ChainField.First] % log.pagesPerBlock) >=
  log.pagesPerBlock;

/**
 * Puts every unsaved row on the chip. Without a stream that is `due`, and whenever the journal has grown too long, it
 * writes all the rows in RAM and drops what it held before. Otherwise it leaves out another stream that has full pages
 * waiting. Must run as one job of the queue.
 */
export function writeJournal(log: Writer, done: Done, due?: LogStream): void {
  const journal = journalOf(log);
  const start = journal[ChainField.Head];
  let buffers = log.buffers.filter(
    (buffer) => isUnsaved(buffer) && (buffer.stream === due || !buffer.filled.length),
  );
  const isAfresh =
    !due ||
    log.journalWrites > MOST_WRITES ||
    (buffers.length && (++log.journalWrites > MOST_WRITES || spansBlocks(log, journal) || hasBacklog(log)));
  if (isAfresh) {
    buffers = log.buffers.slice();
    log.journalWrites = 0;
    if (HAS_NOR) log.journalBytes = 0;
    if (journal[JournalField.Rewrite] <= journal[ChainField.First]) journal[JournalField.Rewrite] = start;
  }
  const save: Save = {
    owner: log,
    done,
    end: byName(end),
    isAfresh,
    start,
    leave: leaveOf(journal),
    buffers,
    parts: [],
  };
  if (!HAS_NOR || !writeSequel(save)) goTo(save, step);
}

/** Gives the buffer's unsaved rows to the journal. */
function gather(save: Save, buffer: RowBuffer): void {
  const log = save.owner;
  const savedSeq = save.isAfresh ? 0 : buffer.savedSeq;
  const sheets = buffer.filled.concat([buffer.page]);
  buffer.savingSeq = buffer.page[Row.Seq];
  cutOff(log, buffer.stream);
  for (let sheet; (sheet = sheets.shift());) {
    const node = sheet[Sheet.NodeAt];
    if (!usedBytes(sheet) || sheet[node + Node.LastSeq] <= savedSeq) continue;
    if (HAS_NOR) log.sequel = undefined;
    // Raw bytes have no schema in their node.
    const isPartlySaved =
      !sheets.length && sheet[node + Node.Schema] && sheet[node + Node.FirstSeq] <= savedSeq;
    save.parts.push(
      (isPartlySaved && !writesPlain(log) && packedTail(log, buffer)) || E.toString(bodyOf(sheet)),
    );
  }
  if (writesPlain(log)) save.parts = save.parts.concat(stagedChunks(log, buffer, savedSeq));
}

/** Gathers one buffer, or writes as many parts as fit the page. */
function step(save: Save, writtenBytes?: number | void): void {
  const log = save.owner;
  const journal = journalOf(log);
  if (HAS_NOR && writtenBytes && log.flash.medium === "nor") log.journalBytes = writtenBytes;
  const offset = (HAS_NOR && log.journalBytes) || 0;
  const roomBytes = offset ? log.pageBytes - offset - FRAME_BYTES - PADDING.length : log.roomBytes;
  if (save.buffers.length && save.parts.join("").length < roomBytes) {
    gather(save, save.buffers.shift()!);
    if (save.buffers.length) return goTo(save, step);
  }
  const parts = save.parts;
  let count = 0;
  for (let bytes = 0; count < parts.length && (bytes += parts[count].length) <= roomBytes;) count++;
  const text = parts.splice(0, count).join("");
  if (HAS_NOR) log.journalBytes = 0;
  if (HAS_NOR && offset) {
    if (text) return addFrame(save, offset, PADDING + text);
    if (parts.length || save.buffers.length) return step(save);
    log.journalBytes = offset;
  }
  if (text) return appendPage(log, journal, { body: viewOf(text), leave: save.leave }, resumeAt(save, step));
  if (save.isAfresh) {
    trim(log, journal, save.start);
    markStale(log);
  }
  settle(log, resuming(save));
}

/** On NOR, a single row goes on with the chunk that the journal ends with. Returns true if it does so. */
function writeSequel(save: Save): boolean | void {
  const log = save.owner;
  const sequel = log.sequel;
  const buffer = save.buffers[0];
  const offset = log.journalBytes;
  if (!offset || !sequel || save.buffers.length > 1 || buffer !== sequel.buffer) return;
  if (buffer.page[Row.Seq] !== buffer.savedSeq + 1 || !(buffer.staging || usedBytes(buffer.page))) return;
  const roomBytes = log.pageBytes - offset - FRAME_BYTES;
  const text = writesPlain(log) ? plainSequel(log, sequel, roomBytes) : packedSequel(sequel, roomBytes);
  if (!text) return void (log.sequel = undefined);
  buffer.savingSeq = buffer.page[Row.Seq];
  cutOff(log, buffer.stream);
  save.buffers = [];
  addFrame(save, offset, text);
  return true;
}

/** Adds to the journal's last page. */
function addFrame(save: Save, offset: number, text: Bytes): void {
  const log = save.owner;
  const journal = journalOf(log);
  const page = locate(log, journal, journal[ChainField.Tail] - 1);
  programFrame(log, page, offset, "", viewOf(text), (error, bytes) => {
    if (!error) return resumeAt(save, step)(null, bytes);
    // The map must then say that a rewrite follows, or the torn frame would pass for damage.
    journal[ChainField.Open] = 0;
    if (error.code === "BAD_BLOCK") soon(log, () => writeJournal(log, save.done));
    else finish(save, error);
  });
}

function end(save: Save, error?: VarveError | null): void {
  const log = save.owner;
  const journal = journalOf(log);
  const head = journal[ChainField.Head];
  const used = head % log.pagesPerBlock;
  if (error) log.journalWrites = Infinity;
  log.buffers.forEach((buffer) => {
    if (!error && buffer.savingSeq) buffer.savedSeq = buffer.savingSeq;
    buffer.savingSeq = undefined;
  });
  // A write that ran over into a second block gives the first back at once, if all will then fit the second.
  const fitsSecond = used && !(save.isAfresh && used + head - save.start > log.pagesPerBlock);
  if (!error && !save.leave && spansBlocks(log, journal) && fitsSecond) writeJournal(log, save.done);
  else save.done(error);
}

/** Ends a job that wrote to a chain: makes it safe, and keeps what the next mount must read short. */
export function endWrite(log: Writer, done: Done): void {
  const journal = journalOf(log);
  if (hasBacklog(log)) {
    if (hasPages(journal) && hasRoom(log, journal, 0)) return writeJournal(log, done);
    markStale(log);
  }
  settle(log, done);
}
