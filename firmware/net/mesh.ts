// @module varve-net optional
// What a station knows of the network. The base station is one too, and runs the same routing.
import type { Bytes } from "../../hal/natives.ts";
import type { Platform } from "../../hal/platform.ts";
import type { Radio } from "../../hal/radio.ts";
import type { Kind } from "./messages.ts";

/** Records of one kind for one station, which will go as one frame. */
export interface Parcel {
  kind: Kind;
  to: number;
  bytes: Bytes;
  dueMs: number;
  full?: boolean;
}

/** Records to be dealt with. Without `from`, they have been waiting here. */
export interface Letter {
  kind: Kind;
  bytes: Bytes;
  from?: number;
}

/** What a node or the base station adds to the routing. */
export interface Role {
  /** A reading for this repository. `Wire.Missing` says that the sensor's value has left it. `kept` runs once it is safe. */
  keep(sensor: number, timeMs: number, value: number, kept: () => void): void;
  /** A query or a receipt for this node; at the base station, a summary, a reply or a report. */
  take(kind: Kind, record: number[]): void;
  /** On a node, a round has begun. At the base station, a new one is wanted, or an assignment above `version`. */
  notice(version?: number): void;
}

export interface Mesh {
  radio: Radio;
  platform: Platform;
  role: Role;
  /** The newest mapping record. Its version is 0 until one is heard. */
  assignment: number[];
  /** The network's time less the uptime. */
  offsetMs: number;
  bootMs: number;

  /** The base station and the repositories, the hops to each, and the neighbour that leads there. */
  roots: number[];
  hops: number[];
  next: (number | undefined)[];
  /** 0 from a new assignment until its first beacon. */
  round: number;
  /** The round began before this boot, so others' routes may lead through here, and none of them is safe. */
  late?: boolean;
  broken: number;
  neighbours: number[];
  heardMs: number[];
  /** The base station has the list of neighbours as it is. */
  listed?: boolean;
  /** The last few neighbours that did not acknowledge. */
  deaf: number[];
  /** The time between beacons, which grows while nothing changes. 0 while one is about to go. */
  quietMs: number;
  beaconTimer?: unknown;
  /** The ids of the last few floods. */
  floods: number[];
  /** A ring of the last readings and reports that came by, and the neighbour that brought each. */
  trailKeys: Int32Array;
  trailFrom: Uint16Array;
  trailAt: number;
  courierTimer?: unknown;
  /** From this time on, the log has refused the node's own readings. */
  refusedMs: number;

  /** On a board, work is done in slices. Elsewhere each step follows at once, and these two stay empty. */
  isSliced?: boolean;
  steps: (() => void)[];
  inbox: Letter[];
  stepTimer?: unknown;
  isFlushDue?: boolean;

  parcels: Parcel[];
  sending?: boolean;
  outboxTimer?: unknown;
  outboxDueMs: number;
  /** What goes into a beacon or a mapping, at the moment that it is sent. */
  compose(kind: Kind): number[];
  /** Takes back a parcel that `neighbour` did not acknowledge. */
  bounce(parcel: Parcel, neighbour: number): void;
  /** What a slice turns to when no step waits: the outbox's next frame, or a letter. */
  sendNext(): void;
  digest(letter: Letter): void;
  stopped?: boolean;

  /** Frames that made no sense, records that found the outbox full, and readings that the log refused. */
  malformed: number;
  dropped: number;
  lost: number;
}

export const TRAIL_LENGTH = 256;

export function networkTime(mesh: Mesh): number {
  return Math.floor(mesh.platform.uptime() + mesh.offsetMs);
}

/** A random wait that leaves room for each neighbour to send a frame too. */
export function jitter(mesh: Mesh): number {
  return mesh.platform.random() * (mesh.neighbours.length + 2) * mesh.radio.frameMs;
}

/** How long a sensor waits for a receipt, by the hops to its furthest repository. The second is for the logs. */
export function patienceMs(mesh: Mesh, hops: number, neighbours: number): number {
  return 1000 + (hops + 3) * (neighbours + 4) * mesh.radio.frameMs;
}

/** Adds to a list of the last few. */
export function remember<Item>(list: Item[], item: Item): void {
  if (list.push(item) > 16) list.shift();
}
