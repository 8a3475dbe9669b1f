// @module varve-rules optional
// Value rules, trigger thresholds and pages that grow on demand, after "PIYAS: Proceeding to Intelligent Service
// Oriented Memory Allocation for Flash Based Data Centric Sensor Devices in Wireless Sensor Networks" by Rizvi and Chung.
import { FIRST_VALUE } from "../../kernel/blocks.ts";
import { roomOf, usedBytes } from "../../kernel/bridge/sheet.ts";
import { writesPlain } from "../write/coding.ts";
import { closePage } from "../write/pages.ts";
import { seal } from "../write/plain.ts";
import type { LogStream, RowBuffer, Writer } from "../write/state.ts";

/** What the pages of a stream's rules may take together, in pages of the medium; and at least, in bytes. */
const PACKED_POOL_PAGES = 1.5;
const PLAIN_POOL_PAGES = 3;
const LEAST_POOL_BYTES = 3000;

/** The numbers of each rule in `LogStream.rules`. */
const enum RuleField {
  Lowest,
  Highest,
  Threshold,
  Dropped,
  Fields,
}

/** The buffer that the lane's row goes to, or nothing if its rule's threshold drops it. */
export function route(stream: LogStream): RowBuffer | undefined {
  const rules = stream.rules!;
  const value = stream.lane[FIRST_VALUE + rules[0]];
  for (let at = 1; at < rules.length; at += RuleField.Fields) {
    if (value < rules[at + RuleField.Lowest] || value > rules[at + RuleField.Highest]) continue;
    if (rules[at + RuleField.Dropped]++ < rules[at + RuleField.Threshold]) return;
    rules[at + RuleField.Dropped] = 0;
    return stream.buffers[(at - 1) / RuleField.Fields + 1];
  }
  return stream.buffers[0];
}

/** If the stream's pages have outgrown their pool, the largest goes to the chip. */
export function spill(log: Writer, stream: LogStream, current: RowBuffer): void {
  // Plain rows take more RAM only when a staging begins.
  if (writesPlain(log) && current.staging!.rows > 1) return;
  const poolBytes = Math.max(
    (writesPlain(log) ? PLAIN_POOL_PAGES : PACKED_POOL_PAGES) * log.roomBytes,
    LEAST_POOL_BYTES,
  );
  let heldBytes = 0;
  let largest = current;
  let idle: RowBuffer | undefined;
  stream.buffers.forEach((buffer) => {
    heldBytes += roomOf(buffer.page) + (buffer.staging ? buffer.staging.cells.byteLength : 0);
    if (usedBytes(buffer.page) > usedBytes(largest.page)) largest = buffer;
    if (buffer.staging && buffer !== current && (!idle || buffer.staging.time < idle.staging!.time))
      idle = buffer;
  });
  if (heldBytes <= poolBytes) return;
  // Giving up a staging costs no page on the chip, so it goes first.
  if (writesPlain(log)) seal(log, idle || largest);
  if (!idle) closePage(log, largest);
}
