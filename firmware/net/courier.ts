// @module varve-net optional
// Logs a node's own readings, and sends each until its receipt comes. Relays hold readings in RAM, so only a receipt
// shows that one is safe. The base station is told of a reading that is overdue, and again when it has arrived.
import { Address } from "../../hal/radio.ts";
import { type Mesh, patienceMs, remember } from "./mesh.ts";
import { Data, Kind, Mapping, placeOf, Wire } from "./messages.ts";
import { flush, post } from "./outbox.ts";
import { routeData } from "./relay.ts";
import { type NetLog, store } from "./repository.ts";
import { soon } from "./slices.ts";

/** How often what awaits a receipt is looked at. */
export const CHECK_MS = 500;
/** Beyond so many unconfirmed readings, the rest go once, and are reported as never having arrived. */
const MOST_WATCHED = 12;
/** The wait for a receipt doubles so many times. */
const DOUBLINGS = 3;

/** A ticket names one sending: the errand's serial number, then the try, then whether it is a report. */
const enum Ticket {
  Report = 1,
  Try = 2,
  Serial = 16,
  Limit = 8192,
}

interface Errand {
  timeMs: number;
  value: number;
  previous: number;
  serial: number;
  tries: number;
  /** The uptime and the round of the last try. */
  sentMs: number;
  round?: number;
  isRestored?: boolean;
  isLogged?: boolean;
  /** The base station may have been told that it is overdue. */
  isLate?: boolean;
  hasArrived?: boolean;
  /** It stands for itself and every later reading of its assignment, which there was no room to watch. */
  isAbandoned?: boolean;
}

export interface Courier {
  /** A reading that `isRestored` is in the log from before this boot, and may or may not have arrived. */
  send(timeMs: number, value: number, previous: number, holdMs: number, isRestored?: boolean): void;
  confirm(receipt: number[]): void;
}

export function createCourier(mesh: Mesh, stream: NetLog): Courier {
  const platform = mesh.platform;
  const id = mesh.radio.id;
  let errands: Errand[] = [];
  let serial = ((platform.random() * Ticket.Limit) / Ticket.Serial) | 0;

  const nextSerial = (): number => (serial = (serial + 1) % (Ticket.Limit / Ticket.Serial));
  const ticketOf = (errand: Errand): number =>
    errand.serial * Ticket.Serial + ((errand.tries * Ticket.Try) % Ticket.Serial);
  /** The repositories of an earlier assignment can no longer be reached. */
  const isHopeless = (errand: Errand): boolean =>
    errand.isAbandoned || errand.timeMs < mesh.assignment[Mapping.Start];

  /** The log comes first, so that after a power cut the node knows of every reading that may have gone out. */
  function dispatch(errand: Errand, holdMs: number): void {
    function route(): void {
      const version = mesh.assignment[Mapping.Version];
      routeData(mesh, [id, ticketOf(errand), errand.timeMs, version, errand.value, errand.previous], holdMs);
    }
    if (errand.isLogged) return soon(mesh, route);
    store(mesh, stream, id, errand.timeMs, errand.value, (error) => {
      const place = placeOf(mesh.assignment, errand.value);
      errand.isLogged = !error;
      mesh.refusedMs = error ? Math.min(mesh.refusedMs, errand.timeMs) : Infinity;
      // It goes without its row, unless answers come from that row.
      const isNeeded =
        place === id || place === Wire.Local || placeOf(mesh.assignment, errand.previous) === id;
      if (error && isNeeded) mesh.lost++;
      else route();
      flush(mesh);
    });
  }

  function report(errand: Errand): void {
    errand.isLate = true;
    const ticket = ticketOf(errand) + Ticket.Report;
    post(mesh, Kind.Overdue, Address.Base, 0, [id, ticket, errand.timeMs, errand.hasArrived ? 1 : 0]);
  }

  function watch(): void {
    if (mesh.courierTimer || mesh.stopped || !errands.length) return;
    mesh.courierTimer = platform.later(() => {
      const furthest = mesh.hops.reduce(
        (most, hops) => (hops > most && hops < Wire.Unreachable ? hops : most),
        0,
      );
      const waitMs = patienceMs(mesh, furthest, mesh.neighbours.length);
      mesh.courierTimer = undefined;
      // One from before this boot has most likely arrived. If it was overdue then, that boot reported it.
      errands = errands.filter(
        (errand) => !errand.isRestored || errand.tries || errand.hasArrived || !isHopeless(errand),
      );
      // Without a route, more tries would only fill the outbox.
      if (mesh.next[0] !== undefined) {
        errands.forEach((errand) => {
          // New routes may succeed where the last try did not.
          const isDue =
            (errand.tries && errand.round !== mesh.round) ||
            platform.uptime() - errand.sentMs >= waitMs * (1 << Math.min(errand.tries, DOUBLINGS));
          if (!isDue) return;
          errand.round = mesh.round;
          errand.tries++;
          errand.sentMs = platform.uptime();
          soon(mesh, () => report(errand));
          if (!errand.hasArrived && !isHopeless(errand)) dispatch(errand, 0);
        });
      }
      watch();
      flush(mesh);
    }, CHECK_MS);
  }

  return {
    send(timeMs, value, previous, holdMs, isRestored) {
      const errand: Errand = {
        timeMs: timeMs,
        value: value,
        previous: previous,
        serial: nextSerial(),
        tries: 0,
        sentMs: platform.uptime() + holdMs,
        isRestored: isRestored,
        isLogged: isRestored,
        isLate: isRestored,
      };
      // A reading that goes again under a new assignment takes the place of its first sending.
      errands = errands.filter((other) => {
        if (other.timeMs !== timeMs || other.isAbandoned) return true;
        errand.isLate = errand.isLate || other.isLate;
        return false;
      });
      const last = errands[errands.length - 1];
      errand.isAbandoned = errands.length >= MOST_WATCHED;
      if (!errand.isAbandoned || !last.isAbandoned || last.timeMs < mesh.assignment[Mapping.Start]) {
        remember(errands, errand);
      }
      dispatch(errand, holdMs);
      watch();
    },

    confirm(receipt) {
      const ticket = receipt[Data.Ticket];
      errands = errands.filter((errand) => {
        if (errand.serial !== ((ticket / Ticket.Serial) | 0)) return true;
        if (ticket & Ticket.Report) return !errand.hasArrived && !isHopeless(errand);
        if (errand.isAbandoned) return true;
        if (!errand.isLate) return false;
        // Receipts for what was sent so far no longer count.
        errand.serial = nextSerial();
        errand.hasArrived = true;
        errand.tries = 0;
        errand.sentMs = platform.uptime();
        report(errand);
        return true;
      });
    },
  };
}
