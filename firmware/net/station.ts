// @module varve-net optional
// Joins a station to the network: it wires the radio, the inbox and the outbox to each other.
import type { Platform } from "../../hal/platform.ts";
import type { Radio } from "../../hal/radio.ts";
import { digest } from "./inbox.ts";
import { type Mesh, type Role, TRAIL_LENGTH } from "./mesh.ts";
import { Kind } from "./messages.ts";
import { sendNext } from "./outbox.ts";
import { beaconOf, hurry, loseNeighbour } from "./routes.ts";
import { receive } from "./slices.ts";

/** Takes over the radio's `onFrame`, and starts to look for neighbours. */
export function joinMesh(radio: Radio, platform: Platform, role: Role, isSliced?: boolean): Mesh {
  const mesh: Mesh = {
    radio: radio,
    platform: platform,
    role: role,
    assignment: [0],
    offsetMs: 0,
    bootMs: platform.uptime(),
    roots: [],
    hops: [],
    next: [],
    round: 0,
    broken: 0,
    neighbours: [],
    heardMs: [],
    deaf: [],
    quietMs: 1,
    floods: [],
    trailKeys: new Int32Array(TRAIL_LENGTH),
    trailFrom: new Uint16Array(TRAIL_LENGTH),
    trailAt: 0,
    refusedMs: Infinity,
    isSliced: isSliced,
    steps: [],
    inbox: [],
    parcels: [],
    outboxDueMs: Infinity,
    compose: (kind) => (kind === Kind.Beacon ? beaconOf(mesh) : mesh.assignment),
    bounce(parcel, neighbour) {
      loseNeighbour(mesh, neighbour);
      // The base station repeats a query itself, by another way, and a sensor its reading.
      if (parcel.kind !== Kind.Query && parcel.kind !== Kind.Receipt) receive(mesh, [parcel]);
    },
    sendNext: () => sendNext(mesh),
    digest: (letter) => digest(mesh, letter, 0, []),
    malformed: 0,
    dropped: 0,
    lost: 0,
  };
  radio.onFrame = (from, payload) =>
    receive(mesh, [{ kind: payload.charCodeAt(0), bytes: payload.substr(1), from: from }]);
  hurry(mesh);
  return mesh;
}

export function leaveMesh(mesh: Mesh): void {
  if (mesh.stopped) return;
  mesh.stopped = true;
  mesh.radio.onFrame = undefined;
  if (mesh.beaconTimer) mesh.platform.cancel(mesh.beaconTimer);
  if (mesh.courierTimer) mesh.platform.cancel(mesh.courierTimer);
  if (mesh.stepTimer) mesh.platform.cancel(mesh.stepTimer);
  if (mesh.outboxTimer) mesh.platform.cancel(mesh.outboxTimer);
}
