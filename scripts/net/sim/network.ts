// The shipped node code on every site of a field, with a base station, over the fake radio.
import { Kind } from "../../../firmware/net/messages.ts";
import { createNode, type NetNode } from "../../../firmware/net/node.ts";
import { byThreshold, type Policy } from "../../../firmware/net/sensor.ts";
import { every } from "../../../firmware/runtime/every.ts";
import type { Cipher } from "../../../hal/ccm.ts";
import { Air, type AirOptions } from "../../../hal/fake/radio.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import type { Platform } from "../../../hal/platform.ts";
import { Address } from "../../../hal/radio.ts";
import { type BaseOptions, BaseStation } from "../base.ts";
import { installations } from "./identities.ts";
import { type Disk, type DiskMaker, listDisk } from "./disks.ts";
import type { Field } from "./fields.ts";
import { type Life, Timeline } from "./timeline.ts";

export const SAMPLE_MS = 15_000;
/** The base station's clock when a simulation starts. */
export const START_MS = Date.UTC(2024, 0, 1);

/** Every transmission, retries included. The first five are the paper's, and the last two are upkeep. */
export interface Frames {
  mapping: number;
  summary: number;
  data: number;
  query: number;
  reply: number;
  /** With the reports of receipts that are overdue. */
  receipt: number;
  beacon: number;
  /** With a key, challenges and proofs too. */
  ack: number;
}

/** All but the upkeep. */
export const messageFrames = ({ mapping, summary, data, query, reply, receipt }: Frames): number =>
  mapping + summary + data + query + reply + receipt;

const COLUMNS: Record<Kind, keyof Frames> = {
  [Kind.Beacon]: "beacon",
  [Kind.Mapping]: "mapping",
  [Kind.Data]: "data",
  [Kind.Summary]: "summary",
  [Kind.Query]: "query",
  [Kind.Flood]: "query",
  [Kind.Reply]: "reply",
  [Kind.Receipt]: "receipt",
  [Kind.Overdue]: "receipt",
};

export interface NetworkOptions {
  field: Field;
  seed: number;
  base?: BaseOptions;
  air?: AirOptions;
  /** Gives the network a key. */
  cipher?: Cipher;
  /** With one, nodes also work in slices, as on a board. Default: a plain list, and all work at once. */
  disk?: DiskMaker;
  /** Makes one for each boot of each node. Default: the shipped thresholds. */
  policy?: (platform: Platform) => Policy;
}

export interface SimulatedNode {
  id: number;
  disk: Disk;
  /** Both are absent while it is off, and `node` while it boots. */
  life?: Life;
  node?: NetNode;
  /** Each reading that differed from the one before. NaN is the power going. */
  changes: { elapsedMs: number; value: number }[];
}

export class Network {
  readonly timeline = new Timeline();
  readonly frames: Frames = {
    mapping: 0,
    summary: 0,
    data: 0,
    query: 0,
    reply: 0,
    receipt: 0,
    beacon: 0,
    ack: 0,
  };
  readonly air: Air;
  readonly nodes = new Map<number, SimulatedNode>();
  base: BaseStation;
  private readonly random: () => number;

  constructor(readonly options: NetworkOptions) {
    const { field, seed, disk = listDisk } = options;
    this.random = seededRandom(seed);
    this.air = new Air(this.timeline, {
      seed: this.seed(),
      identityOf: options.cipher && installations(options.cipher, seed),
      ...options.air,
      onTransmit: (from, to, payload) => {
        this.frames[payload ? COLUMNS[payload.charCodeAt(0) as Kind] : "ack"]++;
        options.air?.onTransmit?.(from, to, payload);
      },
    });
    this.air.place(Address.Base, { x: 0, y: 0 });
    for (const site of field.sites) {
      this.air.place(site.id, site);
      this.nodes.set(site.id, { id: site.id, disk: disk(this.timeline, this.seed()), changes: [] });
      this.switchOn(site.id);
    }
    this.base = this.startBase(options.base);
  }

  /** Any earlier one must have been stopped. `aheadMs` puts its clock wrong. */
  startBase(options?: BaseOptions, aheadMs = 0): BaseStation {
    const platform = this.timeline.boot(this.seed(), START_MS + Math.floor(this.timeline.nowMs) + aheadMs);
    return (this.base = new BaseStation(this.air.switchOn(Address.Base), platform, options));
  }

  switchOn(id: number): void {
    const { field, policy } = this.options;
    const { timeline } = this;
    const index = field.sites.findIndex((site) => site.id === id);
    const board = this.nodes.get(id)!;
    const life = (board.life = timeline.boot(this.seed()));

    function sample(): void {
      const value = field.valueAt(index, timeline.nowMs);
      if (!Object.is(value, board.changes.at(-1)?.value))
        board.changes.push({ elapsedMs: timeline.nowMs, value });
      board.node!.report(value);
    }
    function fail(error: unknown): never {
      throw error;
    }
    const phaseMs = life.random() * SAMPLE_MS;
    board.disk.mount(life, (log) => {
      board.node = createNode(
        log,
        this.air.switchOn(id),
        life,
        policy?.(life) ?? byThreshold,
        !!this.options.disk,
      );
      life.later(() => every(life, SAMPLE_MS, sample, fail), phaseMs);
    });
  }

  switchOff(id: number): void {
    const board = this.nodes.get(id)!;
    if (!board.life) return;
    board.life.ended = true;
    board.life = board.node = undefined;
    board.disk.cutPower();
    board.changes.push({ elapsedMs: this.timeline.nowMs, value: NaN });
    this.air.switchOff(id);
  }

  private seed(): number {
    return Math.floor(this.random() * 2 ** 32);
  }
}
