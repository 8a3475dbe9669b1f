// Puts the kernel through its work on fixed rows. A board runs it as Thumb code and Node as source, and they must agree.
import { FIRST_VALUE, Lane, ROUNDING, Row, Sheet } from "../../../firmware/kernel/blocks.ts";
import { type Block, createBlock } from "../../../firmware/kernel/bridge/memory.ts";
import { enter } from "../../../firmware/kernel/bridge/native.ts";
import { bodyOf, createCursor, createSheet, nodeOf } from "../../../firmware/kernel/bridge/sheet.ts";
import { checksum } from "../../../firmware/kernel/bytes.ts";
import { addRow } from "../../../firmware/kernel/encoder.ts";
import { copyRows } from "../../../firmware/kernel/scan.ts";
import { E, IS_NATIVE } from "../../../hal/natives.ts";

const CHANNELS = 3;
const ROWS = 40;
const ROOM_BYTES = 512;
const START_MS = 1767225600000;
/** Any that names a schema. */
const TAG = 0x10102;

/** The fields that the glue looks up by name. */
interface Append {
  (values: unknown[], timeMs: number): unknown;
  into?: { lane: Block; page: Block };
}

/** On a board the glue reads the rows, through the interpreter's own functions. It hands back any that is not plain. */
function appenderOf(lane: Block, sheet: Block, handedBack: number[]): Append {
  const inScript: Append = (values, timeMs) => {
    if (IS_NATIVE || typeof values[0] !== "number") return handedBack.push(timeMs - START_MS);
    for (let channel = 0; channel < CHANNELS; channel++)
      lane[FIRST_VALUE + channel] =
        ((values[channel] as number) / lane[FIRST_VALUE + CHANNELS + channel] + ROUNDING) | 0;
    lane[Lane.NextTime] = timeMs;
    return addRow(sheet, lane);
  };
  inScript.into = { lane: lane, page: sheet };
  return IS_NATIVE ? (enter.bind(inScript) as Append) : inScript;
}

export function answers(): number[] {
  const found: number[] = [];
  const lane = createBlock(FIRST_VALUE + 2 * CHANNELS);
  lane[Row.Tag] = TAG;
  lane[Row.Channels] = lane[Row.Capacity] = CHANNELS;
  lane[Lane.IsOpen] = 1;
  lane.set([0.1, 0.25, 1], FIRST_VALUE + CHANNELS);
  const sheet = createSheet(lane, CHANNELS, ROOM_BYTES);
  const copy = createSheet(lane, CHANNELS, ROOM_BYTES);

  // A ramp through zero in half steps, a wave, and noise over the whole range, at times that waver.
  const append = appenderOf(lane, sheet, found);
  for (let row = 0; row < ROWS; row++)
    append(
      [(row - 20) / 20, ((row * row) % 17) / 8, (row * 1640531527) | 0],
      START_MS + row * 1000 + (row % 3),
    );
  append(["text", 0, 0], START_MS + ROWS);

  const body = bodyOf(sheet);
  found.push(
    copyRows(createCursor(CHANNELS), body, copy),
    body.length,
    checksum(body, 0) >>> 0,
    E.CRC32(body),
  );
  found.push(copy[Sheet.End], copy[Row.Seq], copy[Row.Time] - START_MS);
  const totals = nodeOf(copy);
  for (let at = 0; at < totals.length; at++) found.push(totals[at] % 1000003);
  return found;
}
