// Runs a store one slice at a time, makes random calls in between, and holds every answer against plain lists.
import assert from "node:assert/strict";
import type { Query, QueryOptions, Row, StreamOptions, Summary } from "../../../firmware/api.ts";
import type { Done } from "../../../hal/errors.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { assertTotals, type ModelRow, select } from "./model.ts";
import { chip, type Medium, Rig, START_MS, tinyNand } from "./rig.ts";
import { ChainField } from "../../../firmware/format/chain.ts";

export const MEDIA: Record<string, Medium> = {
  "a tiny NAND": tinyNand(48),
  NOR: chip("w25q80", { blockCount: 32 }),
};

/** How often the runs reached what they are meant to test. */
export interface Reached {
  answers: number;
  rolledUp: number;
  cuts: number;
  closes: number;
}

interface Offered extends ModelRow {
  text?: string;
  /** Its time before the clock was set, which a cut or a running query may still show. */
  unsetTime?: number;
}

interface Track {
  name: string;
  /** Those that the last boot found, and all that were taken since. */
  rows: Offered[];
  /** How many of them are confirmed, and how many earlier ones that boot found as roll-ups. */
  confirmed: number;
  rolledUp: number;
}

const RAW = "raw";

class Interleaver {
  private readonly random: () => number;
  private readonly rig: Rig;
  private readonly tracks: Track[];
  private queries: Query[] = [];
  private callbacks = 0;
  private time = START_MS;
  private isUnset = false;
  private isClosing = false;

  constructor(
    medium: Medium,
    seed: number,
    private readonly reached: Reached,
  ) {
    this.random = seededRandom(seed);
    const deadline = () => this.pick(["none", "none", 0, 5, 200]);
    const channels = { a: {}, b: {}, c: {} };
    // Five rules outgrow the pool that their buffers share.
    const edges = seed % 4 === 1 ? [0, 10, 20, 30, 40] : [0];
    const rules = { channel: "a", ranges: edges.map((from) => ({ from, to: from + 10 })) };
    const streams: Record<string, StreamOptions> = {
      s: { channels, deadline: deadline(), rules: seed % 2 ? rules : undefined },
    };
    if (seed % 3 === 1) streams.t = { channels, deadline: deadline(), keep: "1s" };
    if (seed % 3 === 2) streams[RAW] = { bytes: true, deadline: deadline() };
    this.tracks = Object.keys(streams).map((name) => ({ name, rows: [], confirmed: 0, rolledUp: 0 }));
    this.rig = new Rig(medium, streams, 1, { queueBytes: 2048 });
    // On a board a slice takes time, so the chip's timers and the deadlines fall among the slices.
    const { clock } = this.rig;
    const later = clock.later.bind(clock);
    const sliceMs = this.pick([0, 0.2, 2]);
    clock.later = (task, delayMs) => later(task, delayMs + sliceMs * this.random());
  }

  play(turns: number) {
    let mostSteps = 0;
    for (let turn = 0; turn < turns; turn++) {
      if (turn % 100 === 0) mostSteps = this.pick([2, 8, 40, 200]);
      for (let left = this.below(mostSteps); left-- && this.rig.clock.step(););
      const track = this.pick(this.tracks);
      const dice = this.random();
      if (this.isClosing) {
        if (this.rig.log.ended) this.boot();
        else if (dice < 0.02) this.cut();
        else assert(!this.rig.store.stream(track.name).append([1, 2, 3], this.time + 1000));
      } else if (dice < 0.86) this.append(track);
      else if (dice < 0.89) this.flush();
      else if (dice < 0.92) this.ask(track);
      else if (dice < 0.99) this.pick(this.queries)?.[this.pick(HANDLING)]();
      else if (dice < 0.994) this.setClock();
      else if (dice < 0.998) this.cut();
      else this.close();
    }
    if (!this.isClosing) this.close();
    this.boot();
  }

  private below(end: number) {
    return Math.floor(this.random() * end);
  }

  private pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  /** A callback that must be called exactly once, unless the power goes. */
  private expected(onSuccess?: () => void): Done {
    let isCalled = false;
    this.callbacks++;
    return (error) => {
      assert(!isCalled, "called twice");
      isCalled = true;
      this.callbacks--;
      if (!error) onSuccess?.();
      else assert(["QUEUE_FULL", "READ_ONLY"].includes(error.code), error);
    };
  }

  /** Confirms, when it is called, the rows that these tracks have now. */
  private confirmer(tracks: Track[]) {
    const counts = tracks.map((track) => track.rows.length);
    return () => tracks.forEach((track, at) => (track.confirmed = Math.max(track.confirmed, counts[at])));
  }

  private append(track: Track) {
    const { store, clock } = this.rig;
    const stream = store.stream(track.name);
    const { seq } = store.status().streams[track.name];
    const isBatch = track.name !== RAW && this.random() < 0.3;
    const spread = this.pick([200, 200, 60_000, 2e9]);
    const every = this.random() < 0.1 ? this.below(50_000) : 1000;
    const rows = Array.from({ length: isBatch ? 1 + this.below(70) : 1 }, (_, at): Offered => {
      const values = { a: this.below(100), b: this.below(spread), c: this.below(spread) };
      return { seq: seq + at, time: this.isUnset ? clock.now() : (this.time += every), values };
    });
    let confirm = () => {};
    const done = this.random() < 0.1 ? this.expected(() => confirm()) : undefined;
    const deadline = this.random() < 0.02 ? 0 : undefined;
    const [first] = rows;
    let isTaken: boolean;
    if (isBatch) {
      const steps = ["a", "b", "c"].map((name) => Int32Array.from(rows, (row) => row.values[name]));
      const batch = { steps, time: first.time, every: this.isUnset ? 0 : every };
      isTaken = stream.appendBatch(batch, done, deadline);
    } else if (track.name === RAW) {
      first.values = {};
      first.text = String(seq).padEnd(1 + this.below(this.pick([20, 20, 1200])), "xyz");
      isTaken = stream.append(first.text, first.time, done, deadline);
    } else {
      if (this.random() < 0.05) delete first.values.c;
      const { a, b, c } = first.values;
      isTaken = stream.append([a, b, c], first.time, done, deadline);
    }
    if (isTaken) track.rows.push(...rows);
    confirm = this.confirmer([track]);
  }

  private flush() {
    this.rig.store.flush(this.expected(this.confirmer(this.tracks)));
  }

  private close() {
    this.isClosing = true;
    this.reached.closes++;
    this.rig.store.close(this.expected(this.confirmer(this.tracks)));
  }

  private setClock() {
    const { clock } = this.rig;
    if (!this.isUnset) return;
    const shiftMs = this.time - clock.now();
    this.isUnset = false;
    for (const row of this.tracks.flatMap((track) => track.rows)) {
      if (row.unsetTime !== undefined || row.time >= START_MS) continue;
      row.unsetTime = row.time;
      row.time += shiftMs;
    }
    clock.setClock(this.time);
  }

  private ask(track: Track) {
    if (this.queries.length > 2) return;
    const rows = track.rows.slice();
    const isRaw = track.name === RAW;
    const isSummary = !isRaw && this.random() < 0.5;
    const options: QueryOptions = {};
    if (this.random() < 0.5) options.last = this.pick([1, 10, 100]);
    if (!isRaw && this.random() < 0.5) options.where = [["a", this.pick(["=", "<", ">="]), this.below(100)]];
    const found: unknown[] = [];
    const trimmed = () =>
      this.rig.log.chains.reduce((sum, chain) => sum + (chain[ChainField.Id] && chain[ChainField.First]), 0);
    const trimmedBefore = trimmed();
    const forget = () => (this.queries = this.queries.filter((other) => other !== handle));
    const query = this.rig.store.stream(track.name)[isSummary ? "summarise" : "query"](
      options,
      (item) => found.push(item),
      (error, report) => {
        assert(this.queries.includes(handle), "a query ended twice, or after it was cancelled");
        forget();
        if (error?.code === "OVERTAKEN" && trimmed() > trimmedBefore) return;
        if (error?.code === "READ_ONLY" && this.isClosing) return;
        assert.ifError(error);
        assert.equal(report!.damaged, 0);
        this.reached.answers++;
        const matches = select(rows, options);
        const isAll = !options.last && !options.where;
        if (isSummary) {
          const [summary] = found as Summary[];
          if (isAll) assert.equal(summary?.rows ?? 0, rows.length + track.rolledUp);
          if (summary && !summary.resolution) assertTotals(summary, matches);
          assert((summary?.rows ?? 0) >= matches.length);
          return;
        }
        const absent = absentFrom(found as Row[], matches);
        const rolledUp = report!.rolledUp?.rows ?? 0;
        if (isRaw) this.assertOverwritten(absent, matches);
        else if (isAll) assert.equal(rolledUp, absent.length + track.rolledUp);
        else assert(absent.length <= rolledUp, `${absent.length} rows are absent and not reported`);
      },
    );
    const handle = { ...query, cancel: () => (query.cancel(), void forget()) };
    this.queries.push(handle);
  }

  /** Raw bytes leave no roll-ups. Only the oldest may go, and only once their chain has been trimmed. */
  private assertOverwritten(absent: Offered[], all: Offered[]) {
    assert.deepEqual(absent, all.slice(0, absent.length));
    const carrier = this.rig.log.streams.find((stream) => stream.carrier)!.carrier!;
    assert(!absent.length || carrier.buffers[0].chain[ChainField.First] > 0);
  }

  private cut() {
    this.reached.cuts++;
    this.rig.clock.reset();
    this.queries = [];
    this.callbacks = 0;
    this.boot();
  }

  /** Lets everything end, boots, and takes what is on the chip as the new start. */
  private boot() {
    const { rig } = this;
    this.queries.forEach((query) => query.resume());
    rig.clock.settle();
    this.assertNoErrors();
    assert.deepEqual([this.queries.length, this.callbacks], [0, 0], "some calls never ended");
    this.isUnset = this.random() < 0.3;
    rig.clock.reset();
    rig.clock.setClock(this.isUnset ? 0 : this.time);
    rig.restart();
    rig.clock.settle();
    for (const track of this.tracks) {
      const { items, damaged, rolledUp } = rig.rows({}, track.name);
      const absent = absentFrom(items, track.rows);
      const confirmed = track.rows.slice(0, track.confirmed);
      const lost = absent.filter((row) => row.seq <= (confirmed.at(-1)?.seq ?? 0));
      const newlyRolledUp = (rolledUp?.rows ?? 0) - track.rolledUp;
      assert.equal(damaged, 0);
      if (track.name === RAW) this.assertOverwritten(lost, confirmed);
      else
        assert(newlyRolledUp >= lost.length && newlyRolledUp <= absent.length, "rows are lost or repeated");
      if (newlyRolledUp) this.reached.rolledUp++;
      track.rows = items.map((row) => {
        const { seq, time, values } = row;
        return { seq, time, values, text: textOf(row), unsetTime: time };
      });
      track.confirmed = items.length;
      track.rolledUp += newlyRolledUp;
    }
    this.isClosing = false;
  }

  /** What an assertion throws inside a callback comes here too. */
  private assertNoErrors() {
    for (const error of this.rig.errors.splice(0))
      if (error.code !== "QUEUE_FULL" && !(this.isClosing && error.code === "READ_ONLY")) throw error;
  }
}

const HANDLING = ["pause", "pause", "pause", "cancel", ...Array<"resume">(12).fill("resume")] as const;

const textOf = (row: Row) => row.bytes && Buffer.from(row.bytes).toString("latin1");

/** The offered rows that were not found. Those found must be among them, unchanged and in order. */
function absentFrom(found: Row[], offered: Offered[]): Offered[] {
  let at = 0;
  const absent = offered.filter(({ seq, time, unsetTime, values, text }) => {
    const row = found[at];
    if (row?.seq !== seq) return true;
    at++;
    assert(row.time === time || row.time === unsetTime, `row ${seq} is at ${row.time}, not ${time}`);
    assert(row.values.a === values.a && row.values.b === values.b && row.values.c === values.c, `row ${seq}`);
    assert.equal(textOf(row), text);
  });
  assert.equal(found[at]?.seq, undefined, "a row is repeated, out of order, or not asked for");
  return absent;
}

export function interleave(medium: Medium, seed: number, turns: number, reached: Reached) {
  try {
    new Interleaver(medium, seed, reached).play(turns);
  } catch (cause) {
    throw new Error(`Seed ${seed}: ${cause}`, { cause });
  }
}
