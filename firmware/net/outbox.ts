// @module varve-net optional
// Holds records until they are due and have a route, and merges those that go the same way.
import type { Bytes } from "../../hal/natives.ts";
import { Address } from "../../hal/radio.ts";
import { pack } from "../runtime/numbers.ts";
import type { Mesh, Parcel } from "./mesh.ts";
import { Kind } from "./messages.ts";
import { soon, wake } from "./slices.ts";

const MOST_PARCELS = 40;
/** Readings that wait for a dead repository must leave room for the reports that say so. */
const MOST_BEFORE_DATA = 36;
/** So many of a record's numbers are packed in one slice. */
const SLICE_NUMBERS = 12;

/** A record that joins a parcel goes when that one does. A beacon or a mapping needs no record, and a record must not change afterwards. Follow with `flush`. */
export function post(mesh: Mesh, kind: Kind, to: number, holdMs: number, record?: number[]): void {
  let bytes = record ? String.fromCharCode(record.length) : "";
  let packed = 0;
  for (let left = record ? record.length : 0; left > 0; left -= SLICE_NUMBERS)
    soon(mesh, () => (bytes += pack(record!.slice(packed, (packed += SLICE_NUMBERS))).substr(1)));
  soon(mesh, () => postBytes(mesh, kind, to, holdMs, bytes));
}

/** For two more records of any kind but readings. */
export function hasRoom(mesh: Mesh): boolean {
  return mesh.parcels.length + 2 <= MOST_PARCELS;
}

/** For a record that is packed already. */
export function postBytes(mesh: Mesh, kind: Kind, to: number, holdMs: number, bytes: Bytes): void {
  const parcels = mesh.parcels;
  let dueMs = mesh.platform.uptime() + holdMs;
  for (let i = 0; i < parcels.length; i++) {
    const parcel = parcels[i];
    if (parcel.kind !== kind || parcel.to !== to || parcel.full) continue;
    if (parcel.bytes.length + bytes.length < mesh.radio.frameBytes) return void (parcel.bytes += bytes);
    parcel.full = true;
    dueMs = parcel.dueMs;
    parcel.dueMs = 0;
  }
  if (bytes.length >= mesh.radio.frameBytes) mesh.malformed++;
  else if (bytes && parcels.length >= (kind === Kind.Data ? MOST_BEFORE_DATA : MOST_PARCELS)) mesh.dropped++;
  else parcels.push({ kind: kind, to: to, bytes: bytes, dueMs: dueMs, full: false });
}

function send(mesh: Mesh, parcel: Parcel, neighbour: number): void {
  const payload = String.fromCharCode(parcel.kind) + (parcel.bytes || pack(mesh.compose(parcel.kind)));
  mesh.sending = true;
  mesh.radio.send(neighbour, payload, (acknowledged) => {
    mesh.sending = false;
    if (!acknowledged && !mesh.stopped) mesh.bounce(parcel, neighbour);
    flush(mesh);
  });
}

/** Sends the oldest parcel that can go, and the others after it. */
export function flush(mesh: Mesh): void {
  if (!mesh.isSliced) return sendNext(mesh);
  mesh.isFlushDue = true;
  wake(mesh);
}

export function sendNext(mesh: Mesh): void {
  mesh.isFlushDue = false;
  if (mesh.sending || mesh.stopped) return;
  const platform = mesh.platform;
  const nowMs = platform.uptime();
  let soonestMs = Infinity;
  for (let i = 0; i < mesh.parcels.length; i++) {
    const parcel = mesh.parcels[i];
    let neighbour = parcel.kind === Kind.Receipt ? parcel.to : mesh.next[mesh.roots.indexOf(parcel.to)];
    if (neighbour === undefined && (parcel.to === Address.Everyone || parcel.kind === Kind.Query)) {
      neighbour = parcel.to;
    }
    if (neighbour === undefined) continue;
    if (parcel.dueMs < nowMs + 1) {
      mesh.parcels.splice(i, 1);
      return soon(mesh, () => send(mesh, parcel, neighbour!));
    }
    soonestMs = Math.min(soonestMs, parcel.dueMs);
  }
  if (soonestMs >= mesh.outboxDueMs) return;
  if (mesh.outboxTimer) platform.cancel(mesh.outboxTimer);
  mesh.outboxDueMs = soonestMs;
  mesh.outboxTimer = platform.later(() => {
    mesh.outboxTimer = undefined;
    mesh.outboxDueMs = Infinity;
    flush(mesh);
  }, soonestMs - nowMs);
}
