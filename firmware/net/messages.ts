// @module varve-net optional
// What nodes say to each other. A frame is one byte for its kind, then records: packed lists of whole numbers.
// Values are in thousandths, and times in milliseconds since 1970 by the base station's clock.
import { type Bytes, E } from "../../hal/natives.ts";

export const enum Kind {
  Beacon,
  Mapping,
  Data,
  Summary,
  /** Follows a route. */
  Query,
  /** A query that every node repeats once. */
  Flood,
  Reply,
  /** A `Data` record's sensor and ticket, once each repository has it in its log or the base station has the report. */
  Receipt,
  Overdue,
}

export const enum Wire {
  Scale = 1000,
  /** No value. Every value is above this and below its negative. */
  Missing = -2147483648,
  /** A record has fewer numbers than this. */
  RecordLimit = 64,
  /** In place of a repository: each sensor keeps its own readings. As a query's target: every node. */
  Local = -1,
  /** The hops to a station that there is no route to. */
  Unreachable = 255,
  Bins = 10,
}

export const enum Beacon {
  Version,
  /** When the base station last had routes found afresh, counted from the assignment's start, plus 1. */
  Round,
  Time,
  /** 1 asks the base station for a new round. */
  Broken,
  /** To the base station, then to each other repository in the order of the assignment. */
  Hops,
}

/** The assignment, with the settings that the base station chooses for the whole network. */
export const enum Mapping {
  Version,
  Start,
  /** 1 asks every node for a summary. */
  Survey,
  /** Both in hundredths of a percent. */
  DataThreshold,
  HistogramThreshold,
  Floor,
  /** The paper's maxP in milliseconds, and its decay in hundredths. */
  Hold,
  Decay,
  /** Interval i ends at Low + (i + 1) * Width, inclusive. The first and the last are open outwards. */
  Low,
  Width,
  /** One for each interval. */
  Places,
}

/** Goes to the repository of `Value`, and from there, without its value, to that of `Previous`. */
export const enum Data {
  Sensor,
  /** Tells this sending from the sensor's others. */
  Ticket,
  Time,
  Version,
  Value,
  Previous,
  Fields,
}

/** A report to the base station, of a reading whose receipt did not come in time. It starts as `Data` does. */
export const enum Overdue {
  /** 1 once the receipt has come after all. */
  Arrived = Data.Time + 1,
}

export const enum Summary {
  Sensor,
  /** Drawn at each boot. */
  Boot,
  Time,
  /** Since the boot: seconds, readings that had moved enough to be sent, and readings that this log refused. */
  Seconds,
  Sent,
  Lost,
  /** Of the recent readings. */
  Count,
  Min,
  Max,
  Sum,
  Histogram,
  /** Left out while they are unchanged. */
  Neighbours = Histogram + Wire.Bins,
}

/** Asks for each sensor's last reading from `From` to `From + Span`, if it is from `Low` to `High`. */
export const enum Query {
  Id,
  Target,
  /** 1 asks only for the node's own reading, however old. */
  Own,
  From,
  Span,
  Low,
  High,
  /** A node holds its reply for `Slot` milliseconds for each hop that it is short of `Depth`. */
  Depth,
  Slot,
  /** The stations still to pass, each a repository or a neighbour of the one before. */
  Route,
}

export const enum Reply {
  Id,
  Node,
  /** In the last record, how many readings were sent in all. Otherwise a `Total`. */
  Total,
  /** Three numbers each: the sensor, the value, and how long before the query's time it was read. */
  Readings,
}

export const enum Total {
  More = -1,
  /** The log has lost rows that the answer needs. */
  Damaged = -2,
}

/** The fewest numbers in a record, by kind. */
const SHORTEST = [
  Beacon.Hops,
  Mapping.Places + 1,
  Data.Fields,
  Summary.Neighbours,
  Query.Route + 1,
  Query.Route,
  Reply.Readings,
  Data.Time,
  Overdue.Arrived + 1,
];

/** Where so many of a record's numbers end. Only a number's last byte is below 128. */
export function numbersEnd(text: Bytes, numbers: number): number {
  const bytes = new Uint8Array(E.toArrayBuffer(text));
  let at = 1;
  while (numbers--) while (bytes[at++] > 127);
  return at;
}

/** The length of the first record. 0 if the bytes do not start with a whole one of this kind. */
export function recordEnd(kind: Kind, text: Bytes): number {
  const numbers = text.charCodeAt(0);
  const end = numbers >= SHORTEST[kind] && numbers < Wire.RecordLimit ? numbersEnd(text, numbers) : 0;
  return end > text.length ? 0 : end;
}

/** The station that keeps a value under this assignment, or `Wire.Local`. */
export function placeOf(assignment: number[], value: number): number {
  const interval = Math.ceil((value - assignment[Mapping.Low]) / assignment[Mapping.Width]) - 1;
  if (value === Wire.Missing) return Wire.Local;
  return assignment[Math.min(Mapping.Places + (interval > 0 ? interval : 0), assignment.length - 1)];
}
