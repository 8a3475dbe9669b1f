// What the base station knows of each node, from its summaries.
import { Summary, Wire } from "../../firmware/net/messages.ts";
import { Address } from "../../hal/radio.ts";
import type { Producer } from "./assignment.ts";
import { Topology } from "./topology.ts";

interface Member {
  /** Its summaries of this boot, newest last, as far back as a rate needs. */
  summaries: number[][];
  neighbours: number[];
  heardMs: number;
  /** It has failed to answer, and nothing has come from it since. */
  silent: boolean;
  unfitUntilMs: number;
}

/** Over each sensor's last 30 readings, as of its newest summary. */
interface Aggregate {
  sensors: number;
  count: number;
  sum: number;
  /** These are absent without readings. `oldest` is the time of the oldest summary that went in. */
  min?: number;
  max?: number;
  mean?: number;
  oldest?: number;
}

/** A rate is taken over at least this long, once there is that much to go by. */
const RATE_SECONDS = 900;
const UNFIT_MS = 6 * 3_600_000;

export class Census {
  private readonly members = new Map<number, Member>();
  /** The base station's own neighbours. */
  private nearby: number[] = [];
  private known?: Topology;

  /** `room` is how many neighbours a station can list. */
  constructor(private readonly room: number) {}

  setNearby(neighbours: number[]): void {
    if (`${neighbours}` !== `${this.nearby}`) [this.nearby, this.known] = [neighbours, undefined];
  }

  /** Says what the summary shows that the last one did not. */
  add(summary: number[], nowMs: number): { joined: boolean; rebooted: boolean; lost: boolean } {
    const id = summary[Summary.Sensor];
    const member = this.members.get(id) ?? {
      summaries: [],
      neighbours: [],
      heardMs: 0,
      silent: true,
      unfitUntilMs: 0,
    };
    this.members.set(id, member);
    const joined = this.hear(id, nowMs);
    let last = member.summaries.at(-1);
    const rebooted = !!last && last[Summary.Boot] !== summary[Summary.Boot];
    if (rebooted) [member.summaries, last] = [[], undefined];
    if (last && summary[Summary.Seconds] < last[Summary.Seconds]) return { joined, rebooted, lost: false };

    const { summaries } = member;
    summaries.push(summary);
    while (summaries[1] && summary[Summary.Seconds] - summaries[1][Summary.Seconds] >= RATE_SECONDS)
      summaries.shift();
    if (summary.length > Summary.Neighbours) {
      member.neighbours = summary.slice(Summary.Neighbours);
      this.known = undefined;
    }
    return { joined, rebooted, lost: summary[Summary.Lost] !== (last?.[Summary.Lost] ?? 0) };
  }

  /** True if it had been given up. */
  hear(id: number, nowMs: number): boolean {
    const member = this.members.get(id);
    if (!member) return false;
    const wasSilent = member.silent;
    if (wasSilent) this.known = undefined;
    member.heardMs = nowMs;
    member.silent = false;
    return wasSilent;
  }

  heardMs(id: number): number {
    return this.members.get(id)?.heardMs ?? 0;
  }

  /** Returns when it was last heard. */
  silence(id: number): number {
    const member = this.members.get(id);
    if (!member) return 0;
    member.silent = true;
    this.known = undefined;
    return member.heardMs;
  }

  silenceUnheard(sinceMs: number): void {
    for (const [id, member] of this.live()) if (member.heardMs < sinceMs) this.silence(id);
  }

  /** Its log has failed it, so it is no repository for some hours. */
  distrust(id: number, nowMs: number): void {
    const member = this.members.get(id);
    if (member) member.unfitUntilMs = nowMs + UNFIT_MS;
  }

  unfit(nowMs: number): Set<number> {
    return new Set(this.live().flatMap(([id, member]) => (member.unfitUntilMs > nowMs ? [id] : [])));
  }

  /** The nodes that are known only as somebody's neighbour. */
  strangers(): number[] {
    const listed = new Set([...this.nearby, ...this.live().flatMap(([, member]) => member.neighbours)]);
    return [...listed].filter((id) => id !== Address.Base && !this.members.has(id));
  }

  ids(): number[] {
    return this.live().map(([id]) => id);
  }

  get topology(): Topology {
    if (this.known) return this.known;
    const lists = new Map(this.live().map(([id, { neighbours }]) => [id, neighbours]));
    return (this.known = new Topology(lists.set(Address.Base, this.nearby), this.room));
  }

  /** The nodes behind a break, which may well be running. One that a station in reach has stopped hearing is dead. */
  cutOff(): number[] {
    const { topology } = this;
    const isInReach = (id: number): boolean => topology.indexOf(id) !== undefined;
    return this.live().flatMap(([id, { neighbours }]) =>
      isInReach(id) || neighbours.some(isInReach) ? [] : [id],
    );
  }

  producers(periodMs: number): Producer[] {
    return this.topology.ids
      .filter((id) => id !== Address.Base)
      .map((id) => {
        const { summaries } = this.members.get(id)!;
        const last = summaries.at(-1)!;
        const since = (field: Summary): number =>
          last[field] - (summaries.length > 1 ? summaries[0][field] : 0);
        return {
          id,
          rate: ((Math.max(0, since(Summary.Sent)) / Math.max(1, since(Summary.Seconds))) * periodMs) / 1000,
          periods: (since(Summary.Seconds) * 1000) / periodMs,
          min: last[Summary.Min],
          max: last[Summary.Max],
          histogram: last.slice(Summary.Histogram, Summary.Neighbours),
        };
      });
  }

  aggregate(): Aggregate {
    const summaries = this.live()
      .map(([, member]) => member.summaries.at(-1)!)
      .filter((summary) => summary[Summary.Count]);
    const column = (field: Summary): number[] => summaries.map((summary) => summary[field]);
    const total = (field: Summary): number => column(field).reduce((sum, each) => sum + each, 0);
    const [count, sum] = [total(Summary.Count), total(Summary.Sum) / Wire.Scale];
    if (!count) return { sensors: 0, count, sum };
    return {
      sensors: summaries.length,
      count,
      sum,
      min: Math.min(...column(Summary.Min)) / Wire.Scale,
      max: Math.max(...column(Summary.Max)) / Wire.Scale,
      mean: sum / count,
      oldest: Math.min(...column(Summary.Time)),
    };
  }

  private live(): [number, Member][] {
    return [...this.members].filter(([, member]) => !member.silent);
  }
}
