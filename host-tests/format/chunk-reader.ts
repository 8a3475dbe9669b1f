// The rows of a page, in either coding, as docs/format.md gives them. It shares no code with Varve.
import type { Body, Page } from "./page-reader.ts";

const MISSING = -(2 ** 31);

export interface StoredRow {
  chain: number;
  schema: number;
  seq: number;
  time: number;
  steps: (number | undefined)[];
  piece?: { bytes: Buffer; before: number; more: number };
}

/** A row's skip, jitter and steps. */
type Cells = (number | undefined)[];

function plainColumn(body: Body, rows: number, spread: number, minimum: number) {
  const size = Math.abs(spread);
  const width = size > 65535 ? 4 : size > 255 ? 2 : size ? 1 : 0;
  const lowest = spread < 0 ? minimum - 1 : minimum;
  return Array.from({ length: rows }, () => {
    const stored = width && body.take(width).readUIntLE(0, width);
    const value = lowest + Number(BigInt.asUintN(8 * width, BigInt(stored - lowest)));
    return value < minimum || value === MISSING ? undefined : value;
  });
}

function plainCells(body: Body, rows: number, ranges: number[]): Cells[] {
  const columns = Array.from({ length: ranges.length / 2 }, (_, at) =>
    plainColumn(body, rows, ranges[2 * at], ranges[2 * at + 1]),
  );
  return Array.from({ length: rows }, (_, row) =>
    columns.map((values, at) => (row || at > 1 ? values[row] : 0)),
  );
}

/** It takes a byte only when it needs one, so the body goes on at the next whole byte. */
class Bits {
  private readonly waiting: number[] = [];

  constructor(private readonly body: Body) {}

  take(count: number) {
    let number = 0;
    for (let place = 0; place < count; place++) {
      if (!this.waiting.length) {
        const [byte] = this.body.take(1);
        for (let bit = 7; bit >= 0; bit--) this.waiting.push((byte >> bit) & 1);
      }
      number += this.waiting.pop()! * 2 ** place;
    }
    return number;
  }

  sized() {
    return this.take(this.take(6));
  }
}

const wrapped = (number: number) => Number(BigInt.asIntN(32, BigInt(number)));
const signed = (symbol: number) => (symbol % 2 ? -(symbol + 1) / 2 : symbol / 2);
const symbolOf = (error: number) => (error < 0 ? -2 * error - 1 : 2 * error);

class PackedColumn {
  private readonly coding: number;
  private readonly hasGaps: boolean;
  private last: number;
  private difference = 0;
  private weight = 0;
  private mean: number;

  constructor(
    mode: number,
    private readonly base: number,
    private readonly met: Set<string>,
  ) {
    [this.coding, this.hasGaps, this.last] = [mode % 64, mode >= 64, base];
    this.mean = 24 * 2 ** (this.coding - 33);
  }

  next(bits: Bits) {
    const isRice = this.coding > 32;
    let symbol = isRice ? this.riceSymbol(bits) : bits.take(this.coding);
    this.met.add(isRice ? "Rice code" : this.coding ? "fixed width" : "constant");
    if (this.hasGaps && !symbol--) return void this.met.add("gap");
    const value = isRice ? this.predicted(signed(symbol)) : wrapped(this.base + symbol);
    return value === MISSING ? undefined : value;
  }

  private riceSymbol(bits: Bits) {
    const order = this.mean < 32 ? 0 : Math.floor(this.mean / 32).toString(2).length;
    for (let zeros = 0; zeros < 12; zeros++) if (bits.take(1)) return zeros * 2 ** order + bits.take(order);
    this.met.add("escape");
    return bits.sized();
  }

  private predicted(error: number) {
    const value = wrapped(this.last + Math.floor(wrapped(this.weight * this.difference + 16) / 32) + error);
    this.weight = Math.max(-16, Math.min(32, this.weight + Math.sign(error) * Math.sign(this.difference)));
    this.mean += Math.min(symbolOf(error), 2 ** 26) - Math.floor(this.mean / 16);
    [this.difference, this.last] = [wrapped(value - this.last), value];
    return value;
  }
}

/** Leaves `columns` as they are after the last row. */
function packedCells(body: Body, columns: PackedColumn[], count: number, met: Set<string>): Cells[] {
  const bits = new Bits(body);
  const found: Cells[] = [];
  for (let rows; (rows = bits.take(10));) {
    if (found.length) met.add("second segment");
    for (let at = 0; at < count; at++)
      if (bits.take(1)) columns[at] = new PackedColumn(bits.take(7), signed(bits.sized()), met);
    while (rows--) found.push(columns.map((column) => column.next(bits)));
  }
  return found;
}

/** Adds the kinds of thing that it meets to `met`. */
export function rowsOf(page: Page, met: Set<string>): StoredRow[] {
  const found: StoredRow[] = [];
  let base: number[] | undefined;
  /** Those of the last chunk, if that was packed. */
  let columns: PackedColumn[] | undefined;
  let latest!: Omit<StoredRow, "steps">;
  let period = 0;

  function add([skip, jitter, ...steps]: Cells) {
    latest = { ...latest, seq: latest.seq + 1 + skip!, time: latest.time + (1 + skip!) * period + jitter! };
    found.push({ ...latest, steps });
  }

  function readChunk(body: Body) {
    const header = body.list(base);
    const [tag, seq, time, , count, ...rest] = header;
    [base, columns, period] = [undefined, undefined, header[3]];
    if (!header.length) return void met.add("padding");
    const owner = { chain: tag % 256, schema: Math.floor(tag / 256) % 256 };
    latest = { ...owner, seq: seq - 1, time: time - period };
    if (header.length === 5) return packedCells(body, (columns = []), 2 + count, met).forEach(add);
    base = [tag, seq + count, time + count * period, period, count, ...rest];
    if (header.length === 8) {
      const piece = { bytes: body.take(rest[0]), before: rest[1], more: rest[2] };
      return void found.push({ ...owner, seq, time, steps: [], piece });
    }
    met.add("plain chunk");
    plainCells(body, count, rest).forEach(add);
  }

  for (const body of page.bodies) {
    if (columns && body.first % 2) {
      const bits = new Bits(body);
      bits.take(1);
      add(columns.map((column) => column.next(bits)));
      met.add("one-row frame");
    } else while (body.hasMore) readChunk(body);
  }
  return found;
}
