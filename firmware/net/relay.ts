// @module varve-net optional
// Passes each record on, or hands it to the station's role.
import type { Bytes } from "../../hal/natives.ts";
import type { Platform } from "../../hal/platform.ts";
import { Address, type Radio } from "../../hal/radio.ts";
import { receive } from "./inbox.ts";
import { jitter, type Mesh, remember, type Role, TRAIL_LENGTH } from "./mesh.ts";
import { Data, Kind, Mapping, placeOf, Query, Wire } from "./messages.ts";
import { post, postBytes } from "./outbox.ts";
import { beaconOf, beginRound, hearBeacon, hurry, loseNeighbour } from "./routes.ts";
import { markTrail, routeReceipt } from "./trail.ts";
import { soon } from "./slices.ts";

/** Sends a reading on by the newest assignment that this station knows, whichever it set out under. */
export function routeData(mesh: Mesh, record: number[], holdMs: number): void {
  const assignment = mesh.assignment;
  const id = mesh.radio.id;
  // Its sender knows more. It waits, addressed to nowhere, until the assignment comes.
  if (record[Data.Version] > assignment[Mapping.Version]) return post(mesh, Kind.Data, Wire.Local, 0, record);
  record[Data.Version] = assignment[Mapping.Version];

  const place = placeOf(assignment, record[Data.Value]);
  const left = placeOf(assignment, record[Data.Previous]);
  const next = place === Wire.Local ? left : place;
  if (place === Wire.Local) record[Data.Value] = Wire.Missing;
  if (next === id) {
    mesh.role.keep(record[Data.Sensor], record[Data.Time], record[Data.Value], () => {
      record[Data.Value] = Wire.Missing;
      if (left === id) record[Data.Previous] = Wire.Missing;
      routeData(mesh, record, holdMs);
    });
  } else if (next !== Wire.Local) post(mesh, Kind.Data, next, holdMs, record);
  // One from before this assignment has missed the repositories that answer for its time.
  else if (record[Data.Time] >= assignment[Mapping.Start]) routeReceipt(mesh, record);
}

/** A summary is held for the paper's P[s], so that others can join it. */
export function summaryHoldMs(mesh: Mesh): number {
  const decay = Math.exp((mesh.assignment[Mapping.Decay] * (1 - mesh.hops[0])) / 100);
  return mesh.assignment[Mapping.Hold] * decay || 0;
}

/** A summary or a reply, on its way to the base station. */
export function passOn(mesh: Mesh, kind: Kind, record: Bytes): void {
  postBytes(mesh, kind, Address.Base, kind === Kind.Summary ? summaryHoldMs(mesh) : 0, record);
}

export function routeQuery(mesh: Mesh, kind: Kind, record: number[]): void {
  const id = mesh.radio.id;
  const target = record[Query.Target];
  if (kind === Kind.Flood) {
    if (mesh.floods.indexOf(record[Query.Id]) >= 0) return;
    remember(mesh.floods, record[Query.Id]);
    if (target !== id) post(mesh, kind, Address.Everyone, jitter(mesh), record);
  } else {
    if (record[Query.Route] === id) record.splice(Query.Route, 1);
    if (record.length > Query.Route) post(mesh, kind, record[Query.Route] & Address.Last, 0, record);
  }
  if (id !== Address.Base && (target === id || target === Wire.Local)) mesh.role.take(kind, record);
}

/** Without `from`, the record has been waiting here. */
export function actOn(mesh: Mesh, kind: Kind, record: number[], from?: number): void {
  const isBase = mesh.radio.id === Address.Base;
  if (from !== undefined && (kind === Kind.Data || kind === Kind.Overdue)) markTrail(mesh, record, from);
  if (kind === Kind.Beacon) hearBeacon(mesh, from!, record);
  else if (kind === Kind.Receipt) routeReceipt(mesh, record);
  else if (kind === Kind.Data) routeData(mesh, record, 0);
  else if (kind === Kind.Mapping) {
    if (!isBase && record[Mapping.Version] > mesh.assignment[Mapping.Version]) adopt(mesh, record);
  } else if (kind === Kind.Query || kind === Kind.Flood) {
    if (!isBase) routeQuery(mesh, kind, record);
  } else if (isBase) {
    mesh.role.take(kind, record);
    if (kind === Kind.Overdue) routeReceipt(mesh, record);
  } else post(mesh, kind, Address.Base, 0, record);
}

/** Takes an assignment into use, passes it on, and re-routes the readings that are waiting here. */
export function adopt(mesh: Mesh, assignment: number[]): void {
  const roots = ([Address.Base] as number[])
    .concat(assignment.slice(Mapping.Places))
    .filter((place, at, all) => place !== Wire.Local && all.indexOf(place) === at);
  soon(mesh, () => {
    mesh.assignment = assignment;
    mesh.roots = roots;
    beginRound(mesh, 0);
    soon(mesh, () => reroute(mesh));
  });
}

function reroute(mesh: Mesh): void {
  post(mesh, Kind.Mapping, Address.Everyone, mesh.radio.id && jitter(mesh));
  soon(mesh, () => {
    const parcels = mesh.parcels;
    mesh.parcels = parcels.filter((parcel) => parcel.kind !== Kind.Data);
    receive(
      mesh,
      parcels.filter((parcel) => parcel.kind === Kind.Data),
    );
  });
}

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
