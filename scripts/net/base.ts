// The base station: decides where readings are kept, watches over the network, and answers queries.
import { type Mesh, networkTime } from "../../firmware/net/mesh.ts";
import { Data, Kind, Mapping, Overdue, placeOf, Reply, Summary, Wire } from "../../firmware/net/messages.ts";
import { flush } from "../../firmware/net/outbox.ts";
import { adopt } from "../../firmware/net/relay.ts";
import { joinMesh, leaveMesh } from "../../firmware/net/station.ts";
import { beginRound, neighbourRoom } from "../../firmware/net/routes.ts";
import type { Platform } from "../../hal/platform.ts";
import { Address, type Radio } from "../../hal/radio.ts";
import { Failure } from "../cli/errors.ts";
import { type Assignment, costOf, type Planner, placesFor, type Survey } from "./assignment.ts";
import { Assurance } from "./assurance.ts";
import { Census } from "./census.ts";
import { type Era, History } from "./history.ts";
import { type Findings, type Found, Inquiries, slotMs } from "./inquiry.ts";
import { ALL_LOCAL, MEMORY_MS, outgrowsBase, outlookOf, PERIOD_MS, surveyOf } from "./outlook.ts";
import { wholeCostOf } from "./plan-cost.ts";
import { cheapestPlan } from "./whole-plan.ts";

/** The settings go out with each assignment, so that no node needs flashing to change them. */
export interface Settings {
  /** In percent. */
  dataThreshold: number;
  histogramThreshold: number;
  /** A change of no more than this is never sent, however near zero the value is. */
  floor: number;
  /** The paper's maxP and lambda. */
  holdMs: number;
  decay: number;
}

export interface BaseOptions extends Partial<Settings> {
  history?: History;
  /** Takes the place of the search over whole plans. It is given the plain counts, and judged by the paper's costs. */
  plan?: Planner;
  /** How long a query is held for reports of overdue readings. Default: what the topology and the radio need. */
  flightMs?: number;
}

export interface Answer {
  time: number;
  /** By sensor. `since` is when the reading was sent, or the assignment's start if that is later. */
  readings: { sensor: number; value: number; since: number }[];
  complete: boolean;
  /** The stations whose readings it may lack. */
  missing: number[];
}

const DEFAULTS: Settings = { dataThreshold: 1, histogramThreshold: 20, floor: 0, holdMs: 15_000, decay: 0.7 };

/** A change of assignment must pay for itself within so many periods. */
const PAYBACK_PERIODS = 4;
const TICK_MS = 1000;
/** For up to this long after its start, the base station holds queries until it knows every node. */
const FORMING_MS = 120_000;
/** A repository may be out of reach for this long, as in a reboot, before it is replaced. */
const GRACE_MS = 30_000;
/** A query about now starts again under a new assignment, so many times at most. */
const RESTARTS = 2;
const LARGEST = -Wire.Missing - 1;

export class BaseStation {
  readonly census: Census;
  readonly history: History;
  readonly mesh: Mesh;
  readonly settings: Settings;
  private readonly plan?: Planner;
  private readonly inquiries: Inquiries;
  private readonly assurance: Assurance;
  /** Every time from here on is an uptime. */
  private asked: { low: number; high: number; atMs: number }[] = [];
  private readonly reachedMs = new Map<number, number>();
  private roundMs = 0;
  private settledRoundMs = 0;
  /** Some nodes are cut off. Those in `noted` are marked so in the current era. */
  private break?: { sinceMs: number; noted: Set<number> };
  private mendedMs = -Infinity;
  private plannedMs: number;
  private surveyedMs = -Infinity;
  private newestVersion = 0;
  private wantsRound = false;
  /** A new assignment is needed, whatever it costs: at the next tick, or at the end of the period. */
  private renewal?: "now" | "soon";
  private readonly timers = new Set<unknown>();

  constructor(
    radio: Radio,
    private readonly platform: Platform,
    { history, plan, flightMs, ...settings }: BaseOptions = {},
  ) {
    const given = Object.entries(settings).filter(([, value]) => value !== undefined);
    this.settings = { ...DEFAULTS, ...Object.fromEntries(given) };
    this.history = history ?? new History();
    this.plan = plan;
    this.plannedMs = platform.uptime();
    this.mesh = joinMesh(radio, platform, {
      keep: (sensor, timeMs, value, kept) => (this.history.note(["reading", timeMs, sensor, value]), kept()),
      take: (kind, record) => {
        if (kind === Kind.Summary) this.takeSummary(record);
        else if (kind === Kind.Reply) this.takeReply(record);
        else if (kind === Kind.Overdue) {
          this.history.noteThen([
            record[Overdue.Arrived] ? "arrived" : "overdue",
            record[Data.Time],
            record[Data.Sensor],
          ]);
        }
      },
      notice: (version) => {
        if (version === undefined) this.wantsRound = true;
        // An earlier run's, whose clock was ahead of this one's.
        else [this.newestVersion, this.renewal, this.surveyedMs] = [version, "now", -Infinity];
      },
    });
    this.census = new Census(neighbourRoom(this.mesh));
    this.inquiries = new Inquiries(this.mesh, () => this.census.topology);
    this.assurance = new Assurance(
      {
        mesh: this.mesh,
        census: this.census,
        inquiries: this.inquiries,
        after: (delayMs, task) => this.after(delayMs, task),
        giveUp: (node) => this.giveUp(node),
        isRouting: () =>
          this.wantsRound || platform.uptime() < Math.max(this.roundMs, this.mendedMs) + this.settleMs,
      },
      flightMs,
    );
    this.issue((plan ?? cheapestPlan)(this.survey()));
    this.tick();
  }

  /** Which sensors read from `low` to `high`, both included, at `atMs` or else now. `done` never runs at once. */
  query(low: number, high: number, atMs: number | undefined, done: (answer: Answer) => void): void {
    if (atMs !== undefined && atMs > networkTime(this.mesh)) {
      throw new Failure("That time has yet to come. Leave it out to ask about now");
    }
    const past = atMs === undefined ? undefined : this.history.at(atMs);
    if (atMs !== undefined && !past)
      throw new Failure("No assignment is known for that time. Ask about a later one");
    // The rounding takes away a product's last-digit error, so that an end of 0.3 includes 0.3.
    const thousandths = (value: number): number =>
      Math.max(-LARGEST, Math.min(LARGEST, Number((value * Wire.Scale).toFixed(6))));
    const range = { low: Math.ceil(thousandths(low)), high: Math.floor(thousandths(high)) };
    this.asked.push({ ...range, atMs: this.platform.uptime() });

    // While routes are being found, readings are waiting on their way. Later rounds are not waited for,
    // or a restless network would never answer, unless they come with a new assignment.
    let { roundMs, wantsRound } = this;
    let era = this.history.current;
    let restarts = past ? 0 : RESTARTS;
    const begin = (): void => {
      if (era !== this.history.current)
        [era, roundMs, wantsRound] = [this.history.current, this.roundMs, false];
      const nowMs = this.platform.uptime();
      const waitMs = roundMs + (wantsRound ? 2 * this.settleMs + TICK_MS : this.settleMs) - nowMs;
      const isForming = nowMs - this.mesh.bootMs < FORMING_MS && this.unheard().length;
      if (waitMs > 0 || isForming) return this.after(Math.max(waitMs, TICK_MS), begin);

      const [asked, timeMs] = [past ?? era, atMs ?? networkTime(this.mesh)];
      // Where the sensors themselves are asked, no reading has to travel.
      if (placesFor(asked.assignment, range.low, range.high).includes(Wire.Local)) {
        return this.inquire(asked, timeMs, range, [], done);
      }
      const isAwaited = (): boolean =>
        asked === this.history.current && this.unsent(asked, timeMs).length > 0;
      this.assurance.hold({ timeMs, limitMs: 4 * this.settleMs + 2 * GRACE_MS, isAwaited }, (isSure) => {
        if (era !== this.history.current && restarts-- > 0) begin();
        else this.inquire(asked, timeMs, range, isSure ? [] : [Address.Base], done);
      });
    };
    this.after(0, begin);
  }

  /** Has a new assignment go out within a second, whatever it costs. */
  renew(): void {
    this.renewal = "now";
  }

  /** Queries that are under way are never answered. */
  stop(): void {
    this.inquiries.stop();
    leaveMesh(this.mesh);
    for (const timer of this.timers) this.platform.cancel(timer);
    this.timers.clear();
    this.history.note(["listening", networkTime(this.mesh)]);
  }

  /** From a round's start until every node has its routes, and its reading has arrived. */
  private get settleMs(): number {
    const { topology } = this.census;
    return TICK_MS + 2 * (topology.depth + 3) * slotMs(this.mesh, topology);
  }

  /** Nodes that are there, but have yet to send a summary. While there is no node at all, the base station. */
  private unheard(): number[] {
    const strangers = this.census.strangers();
    return strangers.length || this.census.ids().length ? strangers : [Address.Base];
  }

  private after(delayMs: number, task: () => void): void {
    const timer = this.platform.later(() => (this.timers.delete(timer), task()), Math.max(0, delayMs));
    this.timers.add(timer);
  }

  /** The sensors whose readings up to that time may not have reached their repositories. */
  private unsent(era: Era, timeMs: number): number[] {
    return [...era.overdue(timeMs), ...this.census.cutOff().filter((id) => this.census.heardMs(id) < timeMs)];
  }

  /** `doubted` are missing whatever the replies are. */
  private inquire(
    era: Era,
    time: number,
    { low, high }: { low: number; high: number },
    doubted: number[],
    done: (answer: Answer) => void,
  ): void {
    const places = placesFor(era.assignment, low, high);
    const own = places.includes(Wire.Local);
    const nodes = own ? era.nodes("member", time) : places.filter((place) => place !== Address.Base);

    // A reading that arrives from here on may be too late for the reply.
    const unsent = own ? [] : this.unsent(era, time);

    const conclude = ({ found, silent, damaged }: Findings): void => {
      if (!own) {
        for (const [sensor, reading] of era.readings(time))
          found.push({ node: Address.Base, sensor, ...reading });
      }
      // A repository's log also has its own readings, and any that came by an older assignment.
      const belongs = ({ node, value }: Found): boolean => own || placeOf(era.mapping, value) === node;
      const newest = new Map(
        found
          .filter((each) => each.value >= low && each.value <= high && belongs(each))
          .sort((one, other) => one.sensor - other.sensor || one.timeMs - other.timeMs)
          .map(({ sensor, value, timeMs }) => [sensor, { sensor, value: value / Wire.Scale, since: timeMs }]),
      );
      const isCurrent = era === this.history.current;
      const doubts = era.doubts(places, time, isCurrent);
      doubts.push(...doubted, ...unsent, ...(own ? [] : this.unsent(era, time)));
      if (isCurrent && !this.census.ids().length) doubts.push(...this.unheard());
      const missing = [...new Set([...silent, ...damaged, ...doubts])].sort((a, b) => a - b);
      if (isCurrent) {
        for (const node of silent) this.giveUp(node);
        for (const node of own ? [] : damaged) this.distrust(node, "now");
      }
      done({ time, readings: [...newest.values()], complete: !missing.length, missing });
    };
    this.inquiries.ask({ nodes, own, fromMs: own ? 0 : era.startMs, atMs: time, low, high }, conclude);
  }

  private takeReply(reply: number[]): void {
    const [node, nowMs] = [reply[Reply.Node], networkTime(this.mesh)];
    if (this.census.hear(node, nowMs)) this.history.note(["member", nowMs, node]);
    this.inquiries.take(reply);
  }

  private takeSummary(summary: number[]): void {
    const node = summary[Summary.Sensor];
    const nowMs = networkTime(this.mesh);
    if (!(node > Address.Base && node <= Address.Last)) return void this.mesh.malformed++;
    const { rebooted, lost, joined } = this.census.add(summary, nowMs);
    if (joined) this.history.note(["member", nowMs, node]);
    // Its log may have lost the readings that it had yet to see through.
    if (rebooted) this.renewal ??= "soon";
    if (!lost) return;
    // It tells of a loss at its next reading, which is taken to be within a period.
    for (const era of this.history.eras.slice(-2))
      this.history.note(["refused", nowMs - PERIOD_MS, node], era);
    this.distrust(node, "soon");
  }

  private distrust(node: number, renewal: "now" | "soon"): void {
    this.census.distrust(node, networkTime(this.mesh));
    if (this.renewal !== "now") this.renewal = renewal;
  }

  private giveUp(node: number): void {
    this.history.note(["silent", this.census.silence(node), node]);
    this.renew();
  }

  private tick(): void {
    const { mesh } = this;
    const nowMs = this.platform.uptime();
    mesh.roots.forEach((node, at) => {
      if (!at || mesh.next[at] !== undefined || !this.reachedMs.has(node)) this.reachedMs.set(node, nowMs);
      else if (nowMs - this.reachedMs.get(node)! > 2 * this.settleMs + GRACE_MS) this.giveUp(node);
    });
    this.watchForBreak();
    if (this.renewal === "now" || nowMs - this.plannedMs >= PERIOD_MS) this.reconsider();
    else if (this.isOutgrown()) this.issue(ALL_LOCAL);
    if (this.wantsRound && nowMs >= this.roundMs + this.settleMs) this.startRound();
    flush(mesh);
    this.after(TICK_MS, () => this.tick());
  }

  /** Readings from behind a break reach no repository that can be asked, so every answer may lack them. */
  private watchForBreak(): void {
    const { mesh, census } = this;
    const nowMs = this.platform.uptime();
    // Every neighbour that is there answers a round.
    if (nowMs > this.roundMs + this.settleMs) this.settledRoundMs = this.roundMs;
    census.setNearby(mesh.neighbours.filter((_, at) => mesh.heardMs[at] >= this.settledRoundMs));

    const cutOff = nowMs - mesh.bootMs < FORMING_MS ? [] : census.cutOff();
    if (!cutOff.length) {
      if (this.break?.noted.size) this.renew();
      if (this.break) this.mendedMs = nowMs;
      this.break = undefined;
      return;
    }
    const { sinceMs, noted } = (this.break ??= { sinceMs: nowMs, noted: new Set() });
    if (nowMs - sinceMs < GRACE_MS) return;
    for (const node of cutOff) {
      if (!noted.has(node)) this.history.note(["lost", Math.floor(sinceMs + mesh.offsetMs), node]);
      noted.add(node);
    }
  }

  /** A network starts at the base station. For a deep one that can be too dear to keep up for a whole period. */
  private isOutgrown(): boolean {
    const isFirst = this.history.eras.length === 1 && this.platform.uptime() - this.mesh.bootMs < PERIOD_MS;
    return isFirst && !this.plan && outgrowsBase(this.survey());
  }

  private survey(): Survey {
    const { census, mesh } = this;
    const nowMs = this.platform.uptime();
    this.asked = this.asked.filter(({ atMs }) => nowMs - atMs <= MEMORY_MS);
    return (this.plan ? surveyOf : outlookOf)({
      census,
      asked: this.asked,
      spanMs: Math.min(MEMORY_MS, nowMs - mesh.bootMs),
      frameBytes: mesh.radio.frameBytes,
      timeMs: networkTime(mesh),
    });
  }

  private reconsider(): void {
    this.plannedMs = this.platform.uptime();
    this.history.note(["listening", networkTime(this.mesh)]);
    this.census.silenceUnheard(networkTime(this.mesh) - 3 * MEMORY_MS);
    const survey = this.survey();
    const best = (this.plan ?? cheapestPlan)(survey);
    const weigh = this.plan ? costOf : wholeCostOf;
    const cost = weigh(best, survey);
    const gain = weigh(this.history.current.assignment, survey).period - cost.period;
    // Only a new assignment ends the doubt over a reading that will never arrive.
    const isStuck = this.history.current.overdue(
      networkTime(this.mesh) - 2 * this.settleMs - GRACE_MS,
    ).length;
    const isDue = this.renewal || isStuck || this.plannedMs - this.surveyedMs >= MEMORY_MS;
    if (isDue || gain * PAYBACK_PERIODS > cost.move) this.issue(best);
  }

  private issue({ low, width, places }: Assignment): void {
    const { mesh, settings, platform } = this;
    // After a break, a survey shows who is back.
    const isSurvey = !!this.break || platform.uptime() - this.surveyedMs >= MEMORY_MS;
    if (isSurvey) this.surveyedMs = platform.uptime();
    mesh.offsetMs = platform.now() - platform.uptime();
    const startMs = networkTime(mesh);
    this.newestVersion = Math.max(this.newestVersion + 1, Math.floor(startMs / 1000));

    const mapping: number[] = [];
    mapping[Mapping.Version] = this.newestVersion;
    mapping[Mapping.Start] = startMs;
    mapping[Mapping.Survey] = +isSurvey;
    mapping[Mapping.DataThreshold] = Math.round(settings.dataThreshold * 100);
    mapping[Mapping.HistogramThreshold] = Math.round(settings.histogramThreshold * 100);
    mapping[Mapping.Floor] = Math.round(settings.floor * Wire.Scale);
    mapping[Mapping.Hold] = settings.holdMs;
    mapping[Mapping.Decay] = Math.round(settings.decay * 100);
    mapping[Mapping.Low] = low;
    mapping[Mapping.Width] = width;
    mapping.push(...places);

    this.history.begin(mapping);
    for (const node of this.census.ids()) this.history.note(["member", startMs, node]);
    for (const node of this.break?.noted ?? []) this.history.note(["lost", startMs, node]);
    this.renewal = undefined;
    this.reachedMs.clear();
    adopt(mesh, mapping);
    this.startRound();
  }

  private startRound(): void {
    this.wantsRound = false;
    this.roundMs = this.platform.uptime();
    beginRound(this.mesh, networkTime(this.mesh) - this.history.current.startMs + 1);
  }
}
