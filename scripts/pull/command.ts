// `varve pull`.
import { counted } from "../cli/words.ts";
import { printable } from "../export/cells.ts";
import { releaseRadio } from "../link/port.ts";
import { pull, type PullFlags } from "./board.ts";
import { membersOf } from "./fleet-file.ts";
import { type MemberOutcome, pullFleet } from "./fleet.ts";
import { countLines, countsOf, explainer, isDamaged } from "./outcome.ts";

export interface CommandFlags extends Omit<PullFlags, "port"> {
  port?: string[];
  fleet?: string;
}

const say = (line: string): void => console.log(printable(line));
const warn = (line: string): void => console.error(`varve: ${printable(line).replace(/\.?$/, ".")}`);
const titleOf = ({ name, port }: MemberOutcome): string =>
  !name || port.endsWith(`/${name}`) ? port : `${name} (${port})`;

function pullOne(flags: PullFlags): Promise<void> {
  const explain = explainer(warn);
  return pull(flags, {
    warn,
    onPulled(pulled, session) {
      const counts = countsOf(pulled, session);
      explain(pulled);
      if (isDamaged(counts)) process.exitCode = 1;
      if (flags.json) console.log(JSON.stringify(counts));
      else countLines(counts, flags).forEach(say);
    },
  });
}

/** With --follow, a board's failure is told when it begins, changes or ends. */
function roundTeller(flags: PullFlags): (outcomes: MemberOutcome[]) => void {
  let earlier: MemberOutcome[] = [];
  return (outcomes) => {
    const failed = outcomes.filter(({ error }) => error);
    const rows = outcomes.reduce((sum, { counts }) => sum + (counts?.rows ?? 0), 0);
    outcomes.forEach((outcome, i) => {
      const { name, image, counts, error } = outcome;
      if (error !== earlier[i]?.error) warn(`${titleOf(outcome)}: ${error ?? "it is being pulled again"}`);
      if (counts && !flags.json)
        for (const line of countLines(counts, { ...flags, image })) say(`${name}: ${line}`);
      if (counts ? isDamaged(counts) : !flags.follow) process.exitCode = 1;
    });
    earlier = outcomes;
    if (flags.json) {
      const boards = outcomes.map(({ port, name, error, counts }) => ({ port, name, error, ...counts }));
      console.log(JSON.stringify({ rows, failed: failed.length, boards }));
    } else if (!flags.follow) {
      const total = `Pulled ${outcomes.length - failed.length} of ${counted(outcomes.length, "board")}`;
      say(failed.length ? `${total}. Failed: ${failed.map(titleOf).join(", ")}` : total);
    }
  };
}

export async function pullCommand({ port: ports = [], fleet, ...flags }: CommandFlags): Promise<void> {
  try {
    if (!fleet && ports.length < 2) await pullOne({ ...flags, port: ports[0] });
    else await pullFleet(membersOf(ports, fleet), flags, { warn, onRound: roundTeller(flags) });
  } finally {
    releaseRadio();
  }
}
