// Random pages in both codings, with the rows that they hold, and damage to do to them.
import { Column, MISSING, Packed, Piece } from "../../firmware/format/chunk.ts";
import { FIRST_VALUE, Lane, Row } from "../../firmware/kernel/blocks.ts";
import { type Block, createBlock } from "../../firmware/kernel/bridge/memory.ts";
import { bodyOf, createSheet } from "../../firmware/kernel/bridge/sheet.ts";
import { addRow } from "../../firmware/kernel/encoder.ts";
import type { Dice } from "./dice.ts";

export const SCHEMA = 3;
export const TAG = (7 * 256 + SCHEMA) * 256 + 5;

export interface Page {
  channels: number;
  body: Uint8Array;
  /** Each is a sequence number, a time and the values. */
  rows: number[][];
}

export function laneOf(channels: number): Block {
  const lane = createBlock(FIRST_VALUE + 2 * channels);
  lane[Row.Tag] = TAG;
  lane[Row.Channels] = lane[Row.Capacity] = channels;
  lane[Lane.IsOpen] = 1;
  return lane;
}

/** `add` is `addRow`, or something that calls it. Rows go on being offered after the first is refused. */
export function packedPage(dice: Dice, mostRows: number, add = addRow): Page {
  const channels = dice.pick([1, 1, 2, 3, 4, 4, 9]);
  const columns = Array.from({ length: channels }, () => dice.column());
  const lane = laneOf(channels);
  const sheet = createSheet(lane, channels, 100 + dice.below(dice.pick([100, 500, 1900])));
  const [period, upsetsOneIn] = [dice.pick([0, 1, 1000, 6e5]), dice.pick([1e9, 50, 4])];
  const rows: number[][] = [];
  let time = dice.pick([0, -1e12, 1.7e12]);
  lane[Row.Seq] = Math.abs(dice.whole(45));
  for (let refusals = 0; refusals < 4 && rows.length < mostRows; time += period) {
    if (dice.oneIn(upsetsOneIn)) time += dice.whole(dice.pick([4, 4, 34]));
    if (dice.oneIn(upsetsOneIn)) lane[Row.Seq] += Math.abs(dice.whole(dice.pick([3, 3, 33])));
    if (dice.oneIn(10 * upsetsOneIn)) lane[Row.Tag] += 256 * 256;
    const values = columns.map((next) => next());
    lane.set(values, FIRST_VALUE);
    lane[Lane.NextTime] = time;
    const seq = lane[Row.Seq] + 1;
    if (add(sheet, lane)) rows.push([seq, time, ...values]);
    else refusals++;
  }
  return { channels, body: bodyOf(sheet).slice(), rows };
}

/** Signed LEB128, written without the kernel. */
export function numberBytes(numbers: (number | bigint)[]): number[] {
  return numbers.flatMap((number) => {
    const bytes = [];
    let rest = BigInt(number);
    for (; rest > 63n || rest < -64n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
    return [...bytes, Number(rest & 127n)];
  });
}

/** Plain chunks at even times, written without the engine. A later header may be relative to the one before. */
export function plainPage(dice: Dice): Page {
  const channels = 1 + dice.below(4);
  const columns = Array.from({ length: channels }, () => dice.column());
  const period = dice.below(5000);
  const [body, rows]: [number[], number[][]] = [[], []];
  let base: number[] | undefined;
  for (let chunks = 1 + dice.below(3), seq = 1 + dice.below(1e6), time = 1.7e12; chunks--;) {
    const count = 1 + dice.below(20);
    const cells = columns.map((next) =>
      Array.from({ length: count }, next).map((cell) => cell >> +(cell > MISSING)),
    );
    const header = [TAG, seq, time, period, count, ...Array<number>(2 * Column.Channels).fill(0)];
    const data = cells.flatMap((column) => {
      const present = column.filter((cell) => cell !== MISSING);
      const [low, high] = present.length ? [Math.min(...present), Math.max(...present)] : [MISSING, MISSING];
      const hasGaps = present.length > 0 && present.length < count;
      const spread = high - low + +hasGaps;
      header.push(hasGaps ? -spread : spread, low);
      const shifts = [0, 8, 16, 24].slice(0, spread > 65535 ? 4 : spread > 255 ? 2 : spread ? 1 : 0);
      return column.flatMap((cell) =>
        shifts.map((shift) => ((cell === MISSING ? low - 1 : cell) >> shift) & 255),
      );
    });
    const differences = base && dice.oneIn(2) && header.map((number, at) => number - base![at]).slice(3);
    body.push(...numberBytes(differences ? [-4, ...differences] : [header.length, ...header]), ...data);
    base = header;
    for (let row = 0; row < count; row++, seq++, time += period)
      rows.push([seq, time, ...cells.map((column) => column[row])]);
  }
  return { channels, body: Uint8Array.from(body), rows };
}

/** A header whose numbers are as large as bytes can make them. */
function wildHeader(dice: Dice): number[] {
  const isHuge = dice.oneIn(2);
  const wild = (): bigint => (isHuge ? BigInt(2 ** 30 + dice.below(2 ** 30)) << 30n : BigInt(dice.whole(40)));
  const length = dice.pick([Packed.Fields, Packed.Fields, Piece.Fields, 11, 13, dice.below(40)]);
  const rest = Array.from({ length: Math.max(length - 5, 0) }, () => dice.whole(dice.pick([3, 17, 33])));
  const tag = wild() & ~0xffffn;
  const count = dice.pick([1, 1, 2, dice.whole(17)]);
  return numberBytes([length, tag | BigInt(TAG & 0xffff), wild(), wild(), wild(), count, ...rest]);
}

export function damaged(dice: Dice, body: Uint8Array): Uint8Array {
  const bytes = [...body];
  for (let wounds = 1 + dice.below(3); wounds--;) {
    const at = dice.below(dice.pick([bytes.length, Math.min(bytes.length, 30)]));
    dice.pick<() => unknown>([
      () => (bytes[at] ^= 1 << dice.below(8)),
      () => (bytes[at] = dice.below(256)),
      () => bytes.splice(at),
      () => bytes.splice(at, dice.below(8), ...dice.bytes(dice.below(8))),
      () => bytes.fill(dice.pick([0, 255]), at, at + dice.below(100)),
      () => bytes.splice(0, dice.below(20), ...wildHeader(dice)),
    ])();
  }
  return Uint8Array.from(bytes);
}
