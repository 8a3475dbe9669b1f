// A seeded field of radios. It models what the contract promises, not bytes: see radio-ports.ts for those.
import { fault } from "../errors.ts";
import type { Bytes } from "../natives.ts";
import type { Platform } from "../platform.ts";
import { Address, type Guard, Mark, type Radio, type RadioCounts } from "../radio.ts";
import { createGuard, type Identity } from "../radio-guard.ts";
import { seededRandom } from "./random.ts";

export interface AirOptions {
  seed?: number;
  /** In the unit of the positions. Default 30. */
  range?: number;
  /** The chance that one receiver misses one frame, an acknowledgement too. */
  loss?: number;
  /** The chance that a frame is handed over twice. */
  duplication?: number;
  /** Each frame's time is drawn from this range. Default 5 to 20. */
  delayMs?: readonly [least: number, most: number];
  /** Default 111, as over a UART. */
  frameBytes?: number;
  /** Gives the network a key: asked at each switching on. Every frame then goes through the real guard. */
  identityOf?: (id: number) => Identity;
  /** Sees every frame that goes on the air, retries included. An acknowledgement, challenge or proof has no payload. */
  onTransmit?: (from: number, to: number, payload?: Bytes) => void;
}

export interface Position {
  x: number;
  y: number;
}

interface Station extends Position {
  id: number;
  inRange: Map<number, Station>;
  /** Absent while it is switched off. */
  radio?: Radio;
  guard?: Guard;
  network: number;
}

const ATTEMPTS = 8;

export class Air {
  /** May be changed during a run. */
  loss: number;
  private readonly stations = new Map<number, Station>();
  private readonly random: () => number;
  private readonly delayMs: readonly [number, number];

  constructor(
    private readonly clock: Pick<Platform, "later">,
    private readonly options: AirOptions = {},
  ) {
    this.loss = options.loss ?? 0;
    this.random = seededRandom(options.seed ?? 1);
    this.delayMs = options.delayMs ?? [5, 20];
  }

  place(id: number, { x, y }: Position, network = 0): void {
    const station: Station = { id, x, y, network, inRange: new Map() };
    for (const other of this.stations.values()) {
      if (Math.hypot(other.x - x, other.y - y) > (this.options.range ?? 30)) continue;
      other.inRange.set(id, station);
      station.inRange.set(other.id, other);
    }
    this.stations.set(id, station);
  }

  /** From now on `to` does not hear `from`. The other direction is as it was. */
  block(from: number, to: number): void {
    this.station(from).inRange.delete(to);
  }

  /** A fresh radio for a station that has been placed, as after a boot. */
  switchOn(id: number): Radio {
    const station = this.station(id);
    const counts: RadioCounts = { failed: 0, malformed: 0, repeated: 0, foreign: 0 };
    const answer = (to: number, payload: Bytes): void => this.answer(station, radio, to, payload);
    const identity = this.options.identityOf?.(id);
    station.guard = identity && createGuard(identity, { id, network: station.network, counts, answer });
    const frameBytes = (this.options.frameBytes ?? 111) - (station.guard?.addedBytes ?? 0);
    let isSending = false;
    const radio: Radio = {
      id,
      frameBytes,
      frameMs: this.delayMs[1],
      counts,
      send: (to, payload, done) => {
        if (payload.length > frameBytes) throw fault("BAD_ARGUMENT", `payload ${payload.length}`);
        if (isSending) throw new Error(`Radio ${id} was given a frame before the last was done`);
        isSending = true;
        this.transmit(station, radio, to, payload, (acknowledged) => {
          isSending = false;
          if (!acknowledged) counts.failed++;
          done(acknowledged);
        });
      },
    };
    return (station.radio = radio);
  }

  /** What it was sending is lost, and its `done` never runs. */
  switchOff(id: number): void {
    this.station(id).radio = undefined;
  }

  private station(id: number): Station {
    const station = this.stations.get(id);
    if (!station) throw new RangeError(`Station ${id} has not been placed`);
    return station;
  }

  private transmit(
    from: Station,
    radio: Radio,
    to: number,
    payload: Bytes,
    done: (ok: boolean) => void,
  ): void {
    let attempts = 0;
    let holder: Radio | undefined;

    const attempt = (): void => {
      const [least, most] = this.delayMs;
      if (from.radio !== radio) return;
      this.options.onTransmit?.(from.id, to, payload);
      this.clock.later(arrive, least + this.random() * (most - least) + attempts++ * most);
    };

    const arrive = (): void => {
      if (from.radio !== radio) return;
      const body = this.seal(from, to, payload);
      if (to === Address.Everyone) {
        for (const other of from.inRange.values())
          if (this.hears(from, other) && this.admits(from, other, to, body)) this.hand(from, other, payload);
        return done(true);
      }
      const other = from.inRange.get(to);
      if (other && this.hears(from, other) && this.admits(from, other, to, body)) {
        if (holder === other.radio) holder!.counts.repeated++;
        else this.hand(from, other, payload);
        holder = other.radio;
        this.options.onTransmit?.(to, from.id);
        const back = from.id + Mark.Ack;
        const ack = this.seal(other, back, body.substr(0, other.guard?.stampBytes));
        const isHeard = other.inRange.has(from.id) && !this.happens(this.loss);
        if (isHeard && this.admits(other, from, back, ack)) return done(true);
      }
      if (attempts < ATTEMPTS) attempt();
      else done(false);
    };
    attempt();
  }

  /** Sends a guard's challenge or proof. */
  private answer(from: Station, radio: Radio, to: number, payload: Bytes): void {
    const [least, most] = this.delayMs;
    const other = from.inRange.get(to & Address.Everyone);
    this.options.onTransmit?.(from.id, to & Address.Everyone);
    const arrive = (): void => {
      if (from.radio === radio && other && this.hears(from, other))
        this.admits(from, other, to, this.seal(from, to, payload));
    };
    this.clock.later(arrive, least + this.random() * (most - least));
  }

  /** It is called as a frame arrives, so that stamps are heard in order, as they are from one transmitter. */
  private seal({ guard }: Station, to: number, payload: Bytes): Bytes {
    return guard ? (guard.seal(to, 0, payload) ?? "") : payload;
  }

  private admits(from: Station, { guard }: Station, to: number, body: Bytes): boolean {
    return !guard || guard.open(from.id, to, 0, body) !== undefined;
  }

  private happens(chance = 0): boolean {
    return chance > 0 && this.random() < chance;
  }

  private hears(from: Station, to: Station): boolean {
    if (!to.radio || this.happens(this.loss)) return false;
    if (to.network !== from.network) to.radio.counts.foreign++;
    return to.network === from.network;
  }

  private hand(from: Station, to: Station, payload: Bytes): void {
    to.radio!.onFrame?.(from.id, payload);
    if (!this.happens(this.options.duplication)) return;
    this.clock.later(() => to.radio?.onFrame?.(from.id, payload), 2 * this.random() * this.delayMs[1]);
  }
}
