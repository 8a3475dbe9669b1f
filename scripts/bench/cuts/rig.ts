// A board whose power can be cut, and the models that know what its store has promised.
import assert from "node:assert/strict";
import type { Store, StreamOptions } from "../../../firmware/api.ts";
import type { Log, LogStore } from "../../../firmware/store/inspect.ts";
import { open } from "../../../firmware/varve.ts";
import type { Done, ErrorCode, VarveError } from "../../../hal/errors.ts";
import { type Chip, createChip, type CutOutcome, PowerCut } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { connect, type Medium, type Watcher } from "./media.ts";

/** More timers than any wait needs: past this the store is going round in circles. */
const MOST_TIMERS = 3_000_000;
const MOST_STEPS = 200_000;

/** An account of what was asked of the store and what it confirmed, kept without looking at the chip. */
export interface Model {
  /** What it adds to the streams that `open` is given. */
  readonly streams: Record<string, StreamOptions>;
  /** The store has been opened for writing. Whatever was unconfirmed before may or may not be there. */
  booted(rig: Rig): void;
  /** Asks for one change, and need not wait for it. */
  step(rig: Rig): void;
  /** Throws unless the read-only `rig.store` keeps every promise. Unless `isWhole`, it may skip old data. */
  check(rig: Rig, isWhole: boolean): void;
  copy(): Model;
  /** The model of a store that has just been cleared. */
  emptied(): Model;
}

export class Rig {
  store!: Store;
  /** What the store told its error listener and the rows' callbacks. `check` allows only those `expected`. */
  errors: VarveError[] = [];
  expected: ErrorCode[] = [];
  /** Sees each operation that the store starts, until the next reset. */
  watch?: Watcher;
  /** Of the store that the models describe. */
  private id?: number;
  private isClearing = false;
  private planned?: { writes: number; operations: number; outcome?: CutOutcome };

  constructor(
    readonly medium: Medium,
    public models: Model[],
    readonly seed = 1,
    readonly clock = new VirtualClock({ seed, timeMs: Date.UTC(2026, 0) }),
    readonly chip: Chip = createChip(medium.chip, clock, { ...medium.options, seed }),
  ) {}

  get log(): Log {
    return (this.store as LogStore).log;
  }

  /** Another board, switched off, with a copy of this chip as it stands. */
  fork(seed = this.seed, models = this.models.map((model) => model.copy())): Rig {
    const clock = new VirtualClock({ seed, timeMs: this.clock.now() });
    const rig = new Rig(this.medium, models, seed, clock, this.chip.clone(clock, seed));
    rig.id = this.id;
    rig.isClearing = this.isClearing;
    return rig;
  }

  /** Opens the store, without telling the models. */
  mount(streams: Record<string, StreamOptions>, options: { clear?: boolean; readOnly?: boolean } = {}): void {
    const flash = connect(this.medium, this.chip, (kind, page) => {
      const planned = this.planned;
      this.watch?.(kind, page);
      if (planned && kind !== "read" && !--planned.writes)
        this.chip.cutAt(planned.operations, planned.outcome);
    });
    this.store = this.wait<Store>((done) => open(flash, streams, { ...options, platform: this.clock }, done));
    this.store.on("error", (error) => this.errors.push(error));
  }

  boot(options: { clear?: boolean } = {}): void {
    const wasClearing = (this.isClearing ||= !!options.clear);
    this.mount(Object.assign({}, ...this.models.map((model) => model.streams)), options);
    const { id } = this.store.status();
    if (options.clear) assert.notEqual(id, this.id, "Clearing kept the store's id");
    if (id !== (this.id ?? id)) {
      assert(wasClearing, "The store was started afresh unasked");
      this.models = this.models.map((model) => model.emptied());
    }
    this.id = id;
    this.isClearing = false;
    for (const model of this.models) model.booted(this);
  }

  /** Cuts the power if it is still on, and switches it on again. */
  reset(): void {
    this.planned = this.watch = undefined;
    this.chip.cancelCut();
    this.chip.cutNow();
    this.clock.reset();
    this.chip.stuckBusy = this.chip.writeProtected = false;
    this.chip.insert();
    this.chip.powerOn();
  }

  /** Plans a cut in the store's n-th program or erase from now, in the given one of the operations it takes. */
  cutInWrite(writes: number, operations = 1, outcome?: CutOutcome): void {
    this.planned = { writes, operations, outcome };
  }

  /** Runs `action`, then resets the board. Returns whether a planned cut ended it. */
  untilCut(action: () => void): boolean {
    try {
      action();
    } catch (error) {
      if (!(error instanceof PowerCut)) throw error;
    }
    const wasCut = !this.chip.powered;
    this.reset();
    return wasCut;
  }

  /** Runs `action`. Returns false if an expected error ended it. */
  attempt(action: () => void): boolean {
    try {
      action();
      return true;
    } catch (error) {
      if (!this.expected.includes((error as VarveError).code)) throw error;
      this.errors.push(error as VarveError);
      return false;
    }
  }

  /** Runs timers up to that uptime, or until `isOver`. Returns `isOver()`. */
  run(limitMs: number, isOver = () => false): boolean {
    for (let timers = 0; !isOver(); timers++) {
      assert(timers < MOST_TIMERS, "The store never came to rest");
      if (!this.chip.powered) throw new PowerCut();
      if (!this.clock.step(limitMs)) return false;
    }
    return true;
  }

  pass(durationMs: number): void {
    const endMs = this.clock.uptime() + durationMs;
    this.run(endMs);
    this.clock.advance(endMs - this.clock.uptime());
  }

  wait<Result = void>(start: (done: Done<Result>) => void): Result {
    let outcome: Parameters<Done<Result>> | undefined;
    start((...given) => (outcome = given));
    assert(
      this.run(Infinity, () => !!outcome),
      "A call never ended, and no timer is left",
    );
    if (outcome![0]) throw outcome![0];
    return outcome![1] as Result;
  }

  /** Steps each model, `count` times. */
  work(count = 1): void {
    while (count--) for (const model of this.models) model.step(this);
  }

  workUntil(isReached: () => unknown): void {
    for (let steps = 0; !isReached(); steps++) {
      assert(steps < MOST_STEPS, "The scenario never reached its goal");
      this.work();
    }
  }

  flush(): void {
    this.wait((done) => this.store.flush(done));
  }

  close(): void {
    this.wait((done) => this.store.close(done));
  }

  /** A read-only mount of a copy of the chip. It shares the models. */
  reader(): Rig {
    const reader = this.fork(this.seed, this.models);
    reader.mount({}, { readOnly: true });
    return reader;
  }

  /** Holds the chip as it stands against the models, and leaves it untouched. */
  check(isWhole = true): void {
    const unexpected = this.errors.splice(0).find((error) => !this.expected.includes(error.code));
    assert(!unexpected, `The store reported ${unexpected}`);
    const reader = this.reader();
    const { id, damaged } = reader.store.status();
    const isOther = id !== (this.id ?? id);
    assert(!isOther || this.isClearing, "The store is gone");
    assert.equal(damaged, 0, "Mounting reported damage");
    for (const model of this.models) (isOther ? model.emptied() : model).check(reader, isWhole);
  }
}
