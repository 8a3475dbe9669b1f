import { quoted } from "./options.ts";

const MOST_SPANS = 50;

interface Cause {
  count: number;
  first: string;
  /** The lines after the first, as runs. */
  spans: [from: number, to: number][];
  unnamed: number;
}

function spansText({ spans, unnamed }: Cause): string {
  const list = spans.map(([from, to]) => (to > from ? `${from}${to > from + 1 ? " to" : ","} ${to}` : from));
  const plural = spans.length > 1 || spans[0][1] > spans[0][0];
  return `line${plural ? "s" : ""} ${list.join(", ")}${unnamed ? ` and ${unnamed} more` : ""}`;
}

/** Counts the rows or cells that were treated specially, by cause. It keeps their lines, and one as an example. */
export class Tally {
  total = 0;
  private readonly causes = new Map<string, Cause>();

  /** `mostSpans` limits the runs of lines that are named for each cause. */
  constructor(private readonly mostSpans = MOST_SPANS) {}

  add(cause: string, line: number, cell?: string): void {
    this.total++;
    const known = this.causes.get(cause);
    if (!known) {
      const first = `${cell ? quoted(cell) + " on " : ""}line ${line}`;
      return void this.causes.set(cause, { count: 1, first, spans: [], unnamed: 0 });
    }
    known.count++;
    const last = known.spans.at(-1);
    if (last?.[1] === line - 1) last[1] = line;
    else if (known.spans.length < this.mostSpans) known.spans.push([line, line]);
    else known.unnamed++;
  }

  lines(noun: string): string[] {
    return [...this.causes].map(([words, cause]) =>
      cause.count === 1
        ? `1 ${noun} ${words} (${cause.first})`
        : `${cause.count} ${noun}s ${words} (first: ${cause.first}; also ${spansText(cause)})`,
    );
  }
}
