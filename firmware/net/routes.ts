// @module varve-net optional
// Finds neighbours, the time, and a route to the base station and to each repository, all from beacons.
// Within a round hops only ever fall, so no route can loop. A failure asks the base station for a new round.
import { Address } from "../../hal/radio.ts";
import { jitter, type Mesh, networkTime, remember } from "./mesh.ts";
import { Beacon, Kind, Mapping, Wire } from "./messages.ts";
import { flush, post } from "./outbox.ts";
import { soon } from "./slices.ts";

const MOST_QUIET_MS = 600000;
/** A link that has failed counts as so many hops, so that it is used only where there is no other. */
const DEAF_HOPS = 4;
/** What a summary may take before its neighbours, which take two bytes each. */
const SUMMARY_BYTES = 50;
const MOST_NEIGHBOURS = 32;

function forget(mesh: Mesh, at: number): void {
  mesh.neighbours.splice(at, 1);
  mesh.heardMs.splice(at, 1);
  mesh.listed = false;
}

function scheduleBeacon(mesh: Mesh, delayMs: number): void {
  if (mesh.beaconTimer) mesh.platform.cancel(mesh.beaconTimer);
  mesh.beaconTimer = mesh.platform.later(() => {
    mesh.beaconTimer = undefined;
    for (let i = mesh.heardMs.length; i--;) {
      if (mesh.platform.uptime() - mesh.heardMs[i] > 4 * MOST_QUIET_MS) forget(mesh, i);
    }
    mesh.quietMs = Math.min(MOST_QUIET_MS, 4 * mesh.quietMs || 8 * mesh.radio.frameMs + 4 * jitter(mesh));
    scheduleBeacon(mesh, mesh.quietMs * (0.5 + mesh.platform.random() / 2));
    post(mesh, Kind.Beacon, Address.Everyone, 0);
    flush(mesh);
  }, delayMs);
}

/** Has a beacon go soon. */
export function hurry(mesh: Mesh): void {
  if (!mesh.quietMs) return;
  mesh.quietMs = 0;
  scheduleBeacon(mesh, 2 * jitter(mesh));
}

export function beaconOf(mesh: Mesh): number[] {
  return [mesh.assignment[Mapping.Version], mesh.round, networkTime(mesh), mesh.broken].concat(mesh.hops);
}

export function beginRound(mesh: Mesh, round: number): void {
  mesh.round = round;
  mesh.broken = 0;
  mesh.next = [];
  mesh.hops = mesh.roots.map((root) => (root === mesh.radio.id ? 0 : Wire.Unreachable));
  hurry(mesh);
}

function askForRound(mesh: Mesh): void {
  if (mesh.broken) return;
  if (mesh.radio.id === Address.Base) return mesh.role.notice();
  mesh.broken = 1;
  hurry(mesh);
}

export function loseNeighbour(mesh: Mesh, neighbour: number): void {
  const at = mesh.neighbours.indexOf(neighbour);
  if (at >= 0) forget(mesh, at);
  remember(mesh.deaf, neighbour);
  if (mesh.next.indexOf(neighbour) < 0) return;
  mesh.next = mesh.next.map((next) => (next === neighbour ? undefined : next));
  askForRound(mesh);
}

/** The most neighbours that a summary has room for. */
export function neighbourRoom(mesh: Mesh): number {
  return Math.min(MOST_NEIGHBOURS, (mesh.radio.frameBytes - SUMMARY_BYTES) >> 1);
}

/** A full list still takes the neighbour that leads to the base station. */
export function meet(mesh: Mesh, neighbour: number): void {
  const room = neighbourRoom(mesh);
  let at = mesh.neighbours.indexOf(neighbour);
  if (at < 0) {
    at = Math.min(mesh.neighbours.length, neighbour === mesh.next[0] ? room - 1 : room);
    if (at === room) return;
    mesh.neighbours[at] = neighbour;
    mesh.listed = false;
  }
  mesh.heardMs[at] = mesh.platform.uptime();
}

function learnRoutes(mesh: Mesh, from: number, beacon: number[]): void {
  const link = mesh.deaf.indexOf(from) < 0 ? 1 : DEAF_HOPS;
  let isShorter = false;
  for (let i = 0; i < mesh.hops.length; i++) {
    const theirs = beacon[Beacon.Hops + i];
    const mine = mesh.hops[i];
    if (theirs >= 0 && theirs + link < mine) {
      mesh.hops[i] = theirs + link;
      mesh.next[i] = from;
      isShorter = true;
    } else if (theirs < mine && mesh.next[i] === undefined) mesh.next[i] = from;
  }
  if (isShorter) hurry(mesh);
}

export function hearBeacon(mesh: Mesh, from: number, beacon: number[]): void {
  const isBase = mesh.radio.id === Address.Base;
  const newer = beacon[Beacon.Version] - mesh.assignment[Mapping.Version];
  const round = beacon[Beacon.Round];
  const offsetMs = beacon[Beacon.Time] - mesh.platform.uptime();

  // A few of its neighbours are enough to tell it. If none does, it asks again.
  if (newer < 0 && mesh.platform.random() * mesh.neighbours.length < 4) {
    post(mesh, Kind.Mapping, Address.Everyone, jitter(mesh));
  }
  if (isBase && (newer > 0 || (!newer && round > mesh.round))) mesh.role.notice(beacon[Beacon.Version]);
  // Whichever of the two is behind learns from the answer.
  else if (newer || round < mesh.round) hurry(mesh);
  else if (round) {
    if (round > mesh.round) {
      beginRound(mesh, round);
      mesh.offsetMs = offsetMs;
      mesh.late = mesh.assignment[Mapping.Start] + round - 1 < mesh.bootMs + offsetMs;
      mesh.role.notice();
    }
    if (mesh.late || beacon[Beacon.Broken]) askForRound(mesh);
    soon(mesh, () => {
      if (!mesh.late) learnRoutes(mesh, from, beacon);
      if (from === mesh.next[0]) mesh.offsetMs = offsetMs;
    });
  }
}
