// @module varve-net optional
// Decides which of a node's own readings are sent, and sums up the recent ones for the base station.
import { E } from "../../hal/natives.ts";
import type { Courier } from "./courier.ts";
import { jitter, type Mesh, networkTime } from "./mesh.ts";
import { Mapping, Wire } from "./messages.ts";
import { flush } from "./outbox.ts";
import { type NetLog, scaled } from "./repository.ts";
import { sendSummary } from "./summary.ts";
import { soon } from "./slices.ts";

/** Whether `now` is far enough from `sent` to be sent. `threshold` says which of the two is meant. */
export type Policy = (
  assignment: number[],
  threshold: Mapping.DataThreshold | Mapping.HistogramThreshold,
  sent: number,
  now: number,
) => boolean;

export const byThreshold: Policy = (assignment, threshold, sent, now) =>
  Math.abs(now - sent) >
  Math.max((Math.abs(sent) * assignment[threshold]) / 10000, assignment[Mapping.Floor]);

export interface Sensor {
  read(value: number): void;
  /** Brings the repositories of the newest assignment up to date. */
  publish(): void;
}

/** The paper's hR. */
const RECENT = 30;
/** A summary also goes after so many readings, and when there are RECENT: the first few say little. */
const EARLY = 10;
/** So many of the last readings before a boot go again, since their receipts may not have come. */
const RESENT = 4;

export function createSensor(mesh: Mesh, stream: NetLog, courier: Courier, policy: Policy): Sensor {
  const platform = mesh.platform;
  const id = mesh.radio.id;
  const boot = (platform.random() * 8192) | 0;
  const recent = new Int32Array(RECENT);
  let readings = 0;
  /** The reading that has yet to be judged, and the uptime at which it was read. */
  let latest: number | undefined;
  let latestMs = 0;
  /** What was last sent, when, and what was sent before that. At first they come from the log. */
  let stored: number = Wire.Missing;
  let storedMs = 0;
  let previous: number = Wire.Missing;
  let isRestored = false;
  /** The last readings before this boot: the time, the value and the one before. */
  const restored: number[][] = [];
  /** The assignment that the repositories are up to date for. */
  let version = 0;
  /** How many readings have moved since the first of this boot, or -1 before that one. */
  let sent = -1;
  let sentMean = 0;
  let sentLost = 0;
  let isSummaryDue = true;

  function send(value: number, timeMs: number, holdMs: number): void {
    courier.send(timeMs, value, stored, holdMs);
    previous = stored;
    stored = value;
    storedMs = timeMs;
  }

  /** A query reads no further back than its assignment's start, so what held then is sent again. */
  function catchUp(): void {
    const startMs = mesh.assignment[Mapping.Start];
    const value = stored;
    const timeMs = Math.min(storedMs, networkTime(mesh));
    const holdMs = 2 * jitter(mesh);
    version = mesh.assignment[Mapping.Version];
    if (mesh.assignment[Mapping.Survey]) mesh.listed = false;
    restored
      .splice(0)
      .slice(-RESENT)
      .forEach((row) => {
        if (row[0] >= startMs && row[0] <= timeMs) courier.send(row[0], row[1], row[2], holdMs, true);
      });
    // What was logged before this boot may be very old. It serves only to tell its repository when it has left.
    if (sent < 0 && timeMs >= startMs) return void (storedMs = timeMs);
    stored = Wire.Missing;
    if (storedMs) send(sent < 0 ? Wire.Missing : timeMs > startMs ? previous : value, startMs, holdMs);
    if (timeMs > startMs) send(value, timeMs, holdMs);
  }

  function publish(): void {
    if (!mesh.round || !isRestored || mesh.stopped) return;
    // The log can give wall time to this boot's rows once the clock is set.
    if (platform.now() < networkTime(mesh) / 2) platform.setClock(networkTime(mesh));
    if (version !== mesh.assignment[Mapping.Version]) {
      catchUp();
      return soon(mesh, publish);
    }
    const value = latest;
    latest = undefined;
    if (value === undefined) return;
    const isGap = value === Wire.Missing || stored === Wire.Missing;
    if (
      sent < 0 ||
      (isGap ? value !== stored : policy(mesh.assignment, Mapping.DataThreshold, stored, value))
    ) {
      const timeMs = Math.max(
        Math.floor(latestMs + mesh.offsetMs),
        storedMs + 1,
        mesh.assignment[Mapping.Start],
      );
      send(value, timeMs, ++sent ? 0 : 2 * jitter(mesh));
    }
  }

  function summarise(): void {
    const count = Math.min(readings, RECENT);
    const sum = E.sum(recent);
    const hasMoved = count && policy(mesh.assignment, Mapping.HistogramThreshold, sentMean, sum / count);
    if (!hasMoved && !isSummaryDue && mesh.listed && sentLost === mesh.lost) return;
    const seconds = ((platform.uptime() - mesh.bootMs) / 1000) | 0;
    const start = [id, boot, networkTime(mesh), seconds, sent, mesh.lost & 8191, count, 0, 0, sum];
    sendSummary(mesh, start, new Int32Array(recent), mesh.listed ? [] : mesh.neighbours.slice());
    sentMean = sum / count || 0;
    sentLost = mesh.lost;
    mesh.listed = true;
    isSummaryDue = false;
  }

  stream.query(
    { where: [["sensor", "=", id]], last: RESENT + 1 },
    (row) => {
      restored.push([row.time, scaled(row.values.value), stored]);
      stored = scaled(row.values.value);
      storedMs = row.time;
    },
    () => {
      isRestored = true;
      soon(mesh, publish);
      flush(mesh);
    },
  );

  return {
    publish: publish,
    read(value) {
      latest = value;
      latestMs = platform.uptime();
      if (value !== Wire.Missing) {
        recent[readings++ % RECENT] = value;
        if (readings === EARLY || readings === RECENT) isSummaryDue = true;
      }
      soon(mesh, publish);
      if (mesh.next[0] !== undefined) soon(mesh, summarise);
      flush(mesh);
    },
  };
}
