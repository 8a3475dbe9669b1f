import { DAY_MS } from "./stamps.ts";

/** Finds the rows that write the end of a day as 00:00 of that day: they follow its evening, and end its rows. */
export class DayEnds {
  readonly lines = new Set<number>();
  private pending: number[] = [];
  private date = "";
  private clockMs = 0;
  /** The last step forward within a day. */
  private stepMs = DAY_MS / 24;
  /** How often the clock rose within a day, and how often it fell. */
  private rises = 0;
  private falls = 0;

  see(date: string, clockMs: number, line: number): void {
    const sameDay = date === this.date;
    const leftMs = DAY_MS - this.clockMs;
    if (!sameDay) this.confirm();
    else if (clockMs) this.pending.length = 0;
    else if (this.pending.length || (leftMs > 0 && leftMs <= Math.min(3 * this.stepMs, DAY_MS / 2)))
      this.pending.push(line);
    if (sameDay && clockMs > this.clockMs) {
      this.stepMs = Math.max(clockMs - this.clockMs, DAY_MS / 72);
      this.rises++;
    } else if (sameDay && clockMs && clockMs < this.clockMs) this.falls++;
    this.date = date;
    this.clockMs = clockMs;
  }

  private confirm(): void {
    for (const line of this.pending) this.lines.add(line);
    this.pending.length = 0;
  }

  /** In a file without an order, what follows what says nothing. */
  settle(): void {
    this.confirm();
    if (this.falls > this.rises / 10) this.lines.clear();
  }
}
