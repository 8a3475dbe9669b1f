// Time zones. A "wall time" is what a clock on the wall shows, counted in milliseconds as if that were UTC.
import { FixedOffsetZone, IANAZone, SystemZone, type Zone as Rules } from "luxon";

const MINUTE_MS = 60_000;
export const DAY_MS = 86_400_000;

export class Zone {
  /** `parseZone` takes this back. */
  readonly name: string;
  readonly isFixed: boolean;
  /** The offset is `knownOffsetMs` over this span. Asking the rules for every row would take most of an export's time. */
  private knownFrom = 0;
  private knownTo = 0;
  private knownOffsetMs = 0;

  constructor(readonly rules: Rules) {
    this.isFixed = rules.isUniversal;
    this.name = this.isFixed && rules.offset(0) ? rules.formatOffset(0, "short") : rules.name;
  }

  /** Ahead of UTC, in whole minutes, since ISO 8601 can write no finer offset. */
  offsetMs(timeMs: number): number {
    if (timeMs >= this.knownFrom && timeMs < this.knownTo) return this.knownOffsetMs;
    const dayMs = Math.floor(timeMs / DAY_MS) * DAY_MS;
    const changeMs = this.changeBetween(dayMs, dayMs + DAY_MS) ?? dayMs;
    [this.knownFrom, this.knownTo] = timeMs < changeMs ? [dayMs, changeMs] : [changeMs, dayMs + DAY_MS];
    return (this.knownOffsetMs = this.ruledOffsetMs(timeMs));
  }

  /** The first instant with the offset of `toMs`, if `fromMs` has another. They are at most a few days apart. */
  changeBetween(fromMs: number, toMs: number): number | undefined {
    const offsetMs = this.ruledOffsetMs(fromMs);
    if (offsetMs === this.ruledOffsetMs(toMs)) return undefined;
    while (toMs - fromMs > 1) {
      const middleMs = Math.floor((fromMs + toMs) / 2);
      if (this.ruledOffsetMs(middleMs) === offsetMs) fromMs = middleMs;
      else toMs = middleMs;
    }
    return toMs;
  }

  /** When the wall's clock first reaches this time, or jumps past it. */
  instantOf(wallMs: number): number {
    const [before, after] = [-DAY_MS, DAY_MS].map((awayMs) => this.ruledOffsetMs(wallMs + awayMs));
    const offsetMs = [before, after].find((tried) => this.ruledOffsetMs(wallMs - tried) === tried);
    return offsetMs === undefined ? this.changeBetween(wallMs - after, wallMs - before)! : wallMs - offsetMs;
  }

  /** What ends a time in ISO 8601. */
  suffix(offsetMs: number): string {
    if (this.isFixed && !offsetMs) return "Z";
    return FixedOffsetZone.instance(offsetMs / MINUTE_MS).formatOffset(0, "short");
  }

  private ruledOffsetMs(timeMs: number): number {
    return Math.round(this.rules.offset(timeMs)) * MINUTE_MS;
  }
}

export const UTC = new Zone(FixedOffsetZone.utcInstance);

/** `Europe/Berlin`, `+01:00`, `UTC` or `local`. Nothing if it is none of these. */
export function parseZone(text: string): Zone | undefined {
  const name = text === "local" ? SystemZone.instance.name : text;
  if (/^(utc|z)$/i.test(name)) return UTC;
  const [, sign, hours, minutes = "0"] = /^(?:UTC)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?$/i.exec(name) ?? [];
  if (sign) return new Zone(FixedOffsetZone.instance(Number(`${sign}1`) * (60 * +hours + +minutes)));
  return /^[a-z]/i.test(name) && IANAZone.isValidZone(name) ? new Zone(IANAZone.create(name)) : undefined;
}
