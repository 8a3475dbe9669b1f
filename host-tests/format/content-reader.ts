// Rows, roll-ups, the index and records, as docs/format.md gives them. It shares no code with Varve.
import assert from "node:assert/strict";
import { rowsOf, type StoredRow } from "./chunk-reader.ts";
import type { Content, LoggedRow } from "./history.ts";
import { type Body, type Chain, type Page, Volume } from "./page-reader.ts";

const CLOCK_SET_MS = 1_072_915_200_000;
const TYPES = "Int8 Uint8 Uint8Clamped Int16 Uint16 Uint24 Int32 Uint32 Float32 Float64".split(" ");

export interface RollUp {
  rows: number;
  from: number;
  to: number;
  channels: Record<string, { count: number; min: number; max: number; sum: number }>;
}

function nodesOf(body: Body) {
  const nodes: number[][] = [];
  while (body.hasMore) nodes.push(body.list(nodes.at(-1)));
  return nodes;
}

const nodeOfRow = ({ schema, seq, time, steps }: StoredRow) =>
  [schema, 0, 0, 1, 0, seq, seq, time, time].concat(
    steps.flatMap((value) => (value === undefined ? [0, 0, 0, 0] : [1, value, value, value])),
  );

/** A page's own node must sum up its parts. */
function checkNode(node: number[], parts: number[][]) {
  const fields = (at: number, among = parts) => among.map((part) => part[at]);
  const sum = (at: number) => fields(at).reduce((total, number) => total + number);
  const span = (at: number, among = parts) =>
    among.length ? [Math.min(...fields(at, among)), Math.max(...fields(at + 1, among))] : [0, 0];
  const expected = [node[0] && parts[0][0], Math.max(...fields(1)), 0, sum(3), 0, ...span(5), ...span(7)];
  for (let at = 9; node[0] && at < parts[0].length; at += 4) {
    const counted = parts.filter((part) => part[at]);
    expected.push(sum(at), ...span(at + 1, counted), sum(at + 3));
  }
  assert.deepEqual(node, expected);
}

export class Image {
  readonly volume: Volume;
  readonly rows: Content["rows"] = {};
  readonly rollUps: Record<string, RollUp[]> = {};
  readonly records: Content["records"] = [];
  readonly counters: NonNullable<Content["counters"]>;
  /** The kinds of thing that were met, so that a test can tell what an image has shown. */
  readonly met = new Set<string>();
  private readonly schemas: string[][];
  private readonly corrections = new Map<number, number[]>();

  constructor(bytes: Buffer, stride: number) {
    const { rest, chains } = (this.volume = new Volume(bytes, stride));
    const states: number[][] = [];
    for (let state; (state = rest.list()).length; states.push(state))
      this.corrections.set(state[0], rest.list());
    const lines = rest.take().toString("latin1").split("\x1e");
    this.schemas = ["", ...lines].map((line) => line.split("\x1f"));
    this.counters = { store: this.volume.counters };
    for (const state of states)
      if (state.length > 10) this.counters[this.schemas[state[0]][0]] = state.slice(10);

    const stored = chains.filter(({ id }) => id > 1).flatMap((chain) => this.readChain(chain));
    const lastSeqs = new Map(chains.map((chain) => [chain.id, chain.seq]));
    for (const row of stored) lastSeqs.set(row.chain, Math.max(row.seq, lastSeqs.get(row.chain)!));
    for (const row of this.readJournal(chains[0])) {
      if (row.seq <= lastSeqs.get(row.chain)!) continue;
      lastSeqs.set(row.chain, row.seq);
      stored.push(row);
      this.met.add("journal");
    }
    this.addRows(stored.sort((a, b) => a.seq - b.seq));
    if (chains[1]?.id === 1) this.readRecords(chains[1]);
  }

  /** Those of the stream's newest schema: its own, and then each channel's kind and labels. */
  traitsOf(stream: string): string[][] {
    const [, rules, ...channels] = this.schemas.findLast(([name]) => name === stream)!;
    return [rules, ...channels.filter((_, at) => at % 4 === 1)].map((field) =>
      field.split("\x1d").slice(1).filter(Boolean),
    );
  }

  private readChain(chain: Chain): StoredRow[] {
    const { volume } = this;
    const holdsRollUps = chain.id % 2 === 1;
    const late = holdsRollUps || chain.note ? undefined : volume.latePages(chain).at(-1);
    const pages: StoredRow[][] = [];
    const readData = (page: Page) => {
      const node = page.bodies[0].list();
      const rows = holdsRollUps ? [] : rowsOf(page, this.met);
      const rollUps = holdsRollUps ? nodesOf(page.bodies[0]) : [];
      checkNode(node, [...rollUps, ...rows.map(nodeOfRow)]);
      for (const rollUp of rollUps) this.addRollUp(chain, rollUp);
      pages.unshift(rows);
    };
    if (late) this.met.add("late page");
    if (!holdsRollUps && chain.note) {
      readData(volume.chainPage(chain, chain.note - 1)!);
      this.met.add("note");
    }
    for (let ordinal = late ? late.header[5] : chain.tail - 1; ordinal >= chain.first;) {
      const page = volume.chainPage(chain, ordinal)!;
      const [level, span] = page.header.slice(6);
      if (level) ordinal = this.readIndex(chain, page);
      else {
        readData(page);
        if (span) this.met.add("void page");
        ordinal -= 1 + span;
      }
    }
    return pages.flat();
  }

  /** Checks the entries against the pages that they stand for, and returns the first one's ordinal. */
  private readIndex(chain: Chain, { bodies: [body] }: Page) {
    const node = body.list();
    const entries = nodesOf(body);
    checkNode(node, entries);
    for (const entry of entries.filter((entry) => entry[4] >= chain.first)) {
      const { header, bodies } = this.volume.chainPage(chain, entry[4])!;
      const [schema, resolution, , rows, , ...rest] = bodies[0].list();
      assert.deepEqual(entry, [schema, resolution, header[6] && header[7], rows, header[5], ...rest]);
    }
    this.met.add("index");
    return entries[0][4];
  }

  private readJournal(journal: Chain) {
    const isUnfinished = journal.note > journal.first;
    const end = Math.min(journal.tail, isUnfinished ? journal.note : Infinity);
    const ordinals = Array.from({ length: end - journal.first }, (_, at) => journal.first + at);
    const pages = ordinals.flatMap((ordinal) => this.volume.chainPage(journal, ordinal) ?? []);
    return [...pages, ...(isUnfinished ? [] : this.volume.latePages(journal))].flatMap((page) =>
      rowsOf(page, this.met),
    );
  }

  private shiftOf(stream: number, [firstSeq, lastSeq, , lastTime]: number[]) {
    const numbers = this.corrections.get(stream)!;
    for (let at = 0; at < numbers.length && lastTime < CLOCK_SET_MS; at += 3) {
      if (firstSeq <= numbers[at] || lastSeq > numbers[at + 1]) continue;
      this.met.add("correction");
      return numbers[at + 2];
    }
    return 0;
  }

  private channelOf(schema: number, at: number) {
    const [name, , mantissa, digits] = this.schemas[schema].slice(2 + 4 * at);
    return { name, valueOf: (steps: number) => Number(`${steps * +mantissa}e-${digits}`) };
  }

  private addRows(stored: StoredRow[]) {
    let pieces: StoredRow[] = [];
    for (const row of stored) {
      const { stream, rule } = this.volume.chains.find(({ id }) => id === row.chain)!;
      const time = row.time + this.shiftOf(stream, nodeOfRow(row).slice(5));
      const logged: LoggedRow = { time, values: {} };
      row.steps.forEach((steps, at) => {
        const { name, valueOf } = this.channelOf(row.schema, at);
        if (steps !== undefined) logged.values[name] = valueOf(steps);
      });
      if (rule) this.met.add("rule");
      if (row.piece) {
        pieces = [...pieces.filter(({ seq }) => seq >= row.seq - row.piece!.before), row];
        if (row.piece.more || pieces.length <= row.piece.before) continue;
        logged.bytes = Buffer.concat(pieces.map(({ piece }) => piece!.bytes)).toString("hex");
      }
      (this.rows[this.schemas[row.schema][0]] ??= []).push(logged);
    }
  }

  private addRollUp(chain: Chain, node: number[]) {
    const shift = this.shiftOf(chain.stream, node.slice(5));
    const rollUp: RollUp = { rows: node[3], from: node[7] + shift, to: node[8] + shift, channels: {} };
    for (let at = 9; at < node.length; at += 4) {
      const { name, valueOf } = this.channelOf(node[0], (at - 9) / 4);
      const [min, max, sum] = node.slice(at + 1, at + 4).map(valueOf);
      if (node[at]) rollUp.channels[name] = { count: node[at], min, max, sum };
    }
    (this.rollUps[this.schemas[node[0]][0]] ??= []).push(rollUp);
    this.met.add("roll-up");
  }

  private readRecords(chain: Chain) {
    const { volume } = this;
    const pair = (ordinal: number) =>
      (volume.chainPage(chain, ordinal) ?? volume.chainPage(chain, ordinal + 1)!).bodies[0];
    let end = chain.seq;
    for (let ordinal = chain.head; chain.note && ordinal % volume.pagesPerBlock; ordinal++) {
      const page = volume.chainPage(chain, ordinal);
      if (page && page.header[2] > chain.kind && page.bodies[0].list()[1] === ordinal + 1) end = ordinal + 1;
    }
    const seen = new Set<number>();
    for (let oldest = chain.first; end > oldest;) {
      const [start, , sheet, back, reach] = pair(end - 2).list();
      const parts = Array.from({ length: (end - start) / 2 }, (_, part) => pair(start + 2 * part));
      if (!seen.has(sheet)) this.addSheet(Buffer.concat(parts.map((part) => part.list() && part.take())));
      seen.add(sheet);
      oldest = Math.max(oldest, start - reach);
      end = start - back;
    }
    this.records.sort((a, b) => a.id - b.id);
  }

  private addSheet(sheet: Buffer) {
    for (let at = 0; at < sheet.length; at += sheet.readUInt16LE(at)) {
      const entry = sheet.subarray(at, at + sheet.readUInt16LE(at));
      const type = (TYPES[entry[2]] + "Array") as "Int8Array";
      const values = new globalThis[type](Uint8Array.from(entry.subarray(8 + entry[3])).buffer);
      const name = entry.toString("latin1", 8, 8 + entry[3]);
      this.records.push({ id: entry.readUInt32LE(4), name, type, values: [...values] });
    }
  }
}
