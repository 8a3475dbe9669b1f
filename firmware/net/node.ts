// @module varve-net optional
// One node: a sensor, a relay, and a repository whenever the base station makes it one.
import type { Platform } from "../../hal/platform.ts";
import type { Radio, RadioCounts } from "../../hal/radio.ts";
import type { Value } from "../api.ts";
import { createCourier } from "./courier.ts";
import { Kind, Wire } from "./messages.ts";
import { flush } from "./outbox.ts";
import { ask, type NetLog, scaled, store } from "./repository.ts";
import { createSensor, type Policy } from "./sensor.ts";
import { soon } from "./slices.ts";
import { joinMesh, leaveMesh } from "./station.ts";

export interface NodeStatus extends RadioCounts {
  /** To the base station. Absent while there is no route. */
  hops?: number;
  neighbours: number[];
  /** The newest assignment gives this node an interval. */
  repository: boolean;
  /** Messages that found a queue full, and readings that the log refused. */
  dropped: number;
  lost: number;
}

export interface NetNode {
  /**
   * Offers one reading, which is kept to thousandths. Call it at a steady rate, with no value on a node that only
   * relays. Returns false, and takes the value as missing, if it is beyond 2,147,483 either way.
   */
  report(value?: Value): boolean;
  status(): NodeStatus;
  /** Leaves the network. What was waiting to be sent is gone. */
  stop(): void;
}

/** Only a simulation, in which work takes no time, can do without `isSliced`. */
export function createNode(
  stream: NetLog,
  radio: Radio,
  platform: Platform,
  policy: Policy,
  isSliced: boolean,
): NetNode {
  const queries: number[][] = [];
  const mesh = joinMesh(
    radio,
    platform,
    {
      keep(from, timeMs, value, kept) {
        // Its own are in the log already.
        if (from === radio.id) return kept();
        store(mesh, stream, from, timeMs, value, (error) => {
          if (error) mesh.lost++;
          else kept();
          flush(mesh);
        });
      },
      take: (kind, record) =>
        kind === Kind.Receipt ? courier.confirm(record) : ask(mesh, stream, queries, record),
      notice: () => soon(mesh, sensor.publish),
    },
    isSliced,
  );
  const courier = createCourier(mesh, stream);
  const sensor = createSensor(mesh, stream, courier, policy);

  return {
    report(value) {
      sensor.read(scaled(value));
      return !value || scaled(value) !== Wire.Missing;
    },
    status: () =>
      Object.assign({}, radio.counts, {
        hops: mesh.next[0] === undefined ? undefined : mesh.hops[0],
        neighbours: mesh.neighbours.slice(),
        repository: mesh.roots.indexOf(radio.id) > 0,
        dropped: mesh.dropped,
        lost: mesh.lost,
        malformed: radio.counts.malformed + mesh.malformed,
      }),
    stop: () => leaveMesh(mesh),
  };
}
