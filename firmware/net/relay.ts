// @module varve-net optional
// Passes each record on, or hands it to the station's role.
import type { Bytes } from "../../hal/natives.ts";
import { Address } from "../../hal/radio.ts";
import { jitter, type Mesh, remember } from "./mesh.ts";
import { Data, Kind, Mapping, placeOf, Query, Wire } from "./messages.ts";
import { post, postBytes } from "./outbox.ts";
import { beginRound, hearBeacon } from "./routes.ts";
import { routeReceipt } from "./trail.ts";
import { receive, soon } from "./slices.ts";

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
  if (id !== Address.Base && (target === id || target === Wire.Local))
    soon(mesh, () => mesh.role.take(kind, record));
}

/** Without `from`, the record has been waiting here. */
export function actOn(mesh: Mesh, kind: Kind, record: number[], from?: number): void {
  const isBase = mesh.radio.id === Address.Base;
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
