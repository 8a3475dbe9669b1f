// The life of a fixture's store. It leaves something of every kind that the format has, and says what that is.
import type { Store, StreamOptions } from "../../firmware/api.ts";
import type { Records, RecordValues } from "../../firmware/records/api.ts";
import { open as openRecords } from "../../firmware/records/records.ts";
import { countsChanged, countsOf } from "../../firmware/store/care.ts";
import { open } from "../../firmware/varve.ts";
import { type Chip, type ChipOptions, createChip } from "../../hal/fake/chips.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { seededRandom } from "../../hal/fake/random.ts";

export const FIXTURE_CHIPS: Record<string, [id: string, options: ChipOptions]> = {
  nand: ["w25n01gv", { blockCount: 32, badBlocks: [1, 9] }],
  nor: ["w25q80", {}],
  sd: ["sd", { blockCount: 32, pageBytes: 1024 }],
};

export interface LoggedRow {
  time: number;
  values: Record<string, number>;
  /** In hexadecimal. */
  bytes?: string;
}

export interface Content {
  /** By stream, in write order, those that are now roll-ups included. */
  rows: Record<string, LoggedRow[]>;
  records: { id: number; name: string; type: string; values: number[] }[];
  /** From format 2 on. By stream, and under "store" the store's own. */
  counters?: Record<string, number[]>;
  /** From format 2 on. By stream: its own, and then each channel's kind and labels. */
  traits?: Record<string, string[][]>;
}

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DEGREES = "\xc2\xb0C";

const FIRST_ROOM: StreamOptions = {
  channels: { temp: { unit: DEGREES, step: 0.25 }, light: { step: 0.01 }, pulses: {} },
  keep: "6d",
};
const SECOND_ROOM: StreamOptions = {
  channels: {
    wind: { unit: "m/s", step: 0.1 },
    temp: { unit: DEGREES, step: 0.5 },
    pulses: { kind: "total" },
    sky: { labels: ["dark", "dim", "bright"] },
  },
  rules: { channel: "temp", ranges: [{ to: 0 }, { from: 20 }] },
  keep: "6d",
};

class Life {
  readonly content: Content = {
    rows: { room: [], camera: [] },
    records: [],
    counters: { store: [0, 3], room: [1, 0, -70_000] },
    traits: { room: [[], [], [], ["total"], ["dark", "dim", "bright"]], notes: [["text", "dated"]] },
  };
  readonly clock: VirtualClock;
  readonly random: () => number;
  store!: Store;
  private room = FIRST_ROOM;

  constructor(
    readonly chip: Chip,
    seed: number,
  ) {
    this.clock = chip.clock as VirtualClock;
    this.random = seededRandom(seed);
  }

  /** Cuts the power, and boots. Without the kernel, it writes plain chunks. */
  boot(room: StreamOptions, timeMs = this.clock.now(), kernel = true) {
    const { chip, clock } = this;
    const streams = { room: (this.room = room), camera: { bytes: true }, notes: { text: true, dated: true } };
    chip.powerOn();
    clock.reset();
    clock.setClock(timeMs);
    this.store = clock.wait((done) => open(chip.connect(), streams, { platform: clock, kernel }, done));
    this.store.on("error", (error) => {
      throw error;
    });
  }

  flush() {
    this.clock.wait((done) => this.store.flush(done));
    this.clock.settle();
  }

  /** Columns of every width, noisy, smooth and constant, with missing values, jumps and uneven times. */
  logRoom(count: number) {
    const whole = (range: number) => Math.floor(range * this.random());
    for (let row = 0; row < count; row++) {
      const isCalm = Math.floor(this.clock.now() / (24 * HOUR)) % 2;
      const swell = Math.round(500 * Math.sin(row / 9)) + (whole(100) ? 0 : 2 ** 30);
      const steps = {
        temp: whole(120) - 30,
        light: whole(3000),
        sky: whole(3),
        pulses: isCalm ? swell : whole(2 ** 31) - 2 ** 30,
        wind: 7,
      };
      const values: LoggedRow["values"] = {};
      const given = Object.entries(this.room.channels!).map(([name, { step = 1 }]) =>
        whole(40) ? (values[name] = +(steps[name as keyof typeof steps] * step).toFixed(2)) : null,
      );
      this.content.rows.room.push({ time: this.clock.now(), values });
      this.store.stream("room").append(given);
      this.clock.advance(5 * MINUTE + (whole(200) ? 0 : whole(900)));
    }
  }

  /** The last row's values again. */
  logSame() {
    const { values } = this.content.rows.room.at(-1)!;
    this.content.rows.room.push({ time: this.clock.now(), values });
    this.store.stream("room").append(Object.keys(this.room.channels!).map((name) => values[name]));
    this.clock.advance(5 * MINUTE);
  }

  logBytes(length: number) {
    const bytes = Buffer.from(Array.from({ length }, () => 256 * this.random()));
    this.content.rows.camera.push({ time: this.clock.now(), values: {}, bytes: bytes.toString("hex") });
    this.store.stream("camera").append(bytes);
    this.clock.advance(MINUTE);
  }

  /** Small and large records, one written again and one deleted. */
  keepRecords() {
    const { clock } = this;
    const records = clock.wait<Records>((done) => openRecords(this.store, done));
    const create = (name: string, values: RecordValues) => {
      const { id, type } = clock.wait<{ id: number; type: string }>((done) =>
        records.create(name, values, done),
      );
      this.content.records.push({ id, name, type, values: [...values] });
    };
    create("gone", Uint8Array.of(1));
    create("calibration", Float32Array.of(1.5, -0.25));
    create(
      "",
      Int16Array.from({ length: 1300 }, (_, at) => at - 650),
    );
    create("counter", Uint32Array.of(0));
    clock.wait((done) => records.delete("gone", done));
    clock.wait((done) => records.write("counter", Uint32Array.of(4e9), done));
    this.content.records.shift();
    this.content.records[2].values = [4e9];
  }
}

/** It ends with a power cut, so that some rows are only in the journal, and some pages are newer than the map. */
export function liveHistory(medium: string, seed = 1): { chip: Chip; content: Content } {
  const [id, options] = FIXTURE_CHIPS[medium];
  const life = new Life(createChip(id, new VirtualClock({ seed }), { ...options, seed }), seed);
  const { clock, content, chip } = life;
  life.boot(FIRST_ROOM, Date.UTC(2026, 0, 1));
  life.logRoom(2500);
  life.logBytes(3000);
  life.keepRecords();
  countsOf(life.store).push(...content.counters!.store);
  countsOf(life.store, "room").push(...content.counters!.room);
  countsChanged(life.store);
  life.flush();

  // One boot's clock is never set, and the next one's is set late.
  life.boot(FIRST_ROOM, 0, false);
  life.logRoom(30);
  clock.wait((done) => life.store.close(done));
  life.boot(SECOND_ROOM, 0);
  life.logRoom(700);
  const shiftMs = Date.UTC(2026, 0, 12) - clock.now();
  clock.setClock(Date.UTC(2026, 0, 12));
  for (const row of content.rows.room.slice(-700)) row.time += shiftMs;
  life.logRoom(600);
  life.flush();

  life.boot(SECOND_ROOM);
  life.logBytes(5);
  life.logBytes(2500);
  life.logBytes(2500);
  life.flush();
  for (let row = 0; row < 4; row++) {
    if (row === 2) life.logBytes(2500);
    life.logRoom(1);
    life.flush();
  }
  // On NOR, rows that are confirmed one by one go on with the same chunk.
  for (let row = 0; row < 6; row++) {
    life.logSame();
    life.flush();
  }
  chip.powerOn();
  clock.reset();
  return { chip, content };
}
