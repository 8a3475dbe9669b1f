// Pulls many boards. One that fails does not stop the others.
import { mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import pLimit from "p-limit";
import { Failure, UsageError } from "../cli/errors.ts";
import { openDatabase } from "../export/database.ts";
import { writing } from "../export/disk-failure.ts";
import { connect } from "../link/connect.ts";
import { loggerState } from "../link/logger.ts";
import { checkFlags, pause, pull, type PullFlags } from "./board.ts";
import { ClockWatch } from "./clock.ts";
import { fileStem, isOnNetwork, type Member } from "./fleet-file.ts";
import { type Counts, countsOf, explainer } from "./outcome.ts";

/** Of boards on a network. The others share one radio and one serial driver, and take turns. */
const MOST_AT_ONCE = 8;

export interface MemberOutcome extends Member {
  image?: string;
  counts?: Counts;
  error?: string;
}

interface FleetOptions {
  /** Given each board's outcome, in the fleet's order, once all have had their turn. */
  onRound(outcomes: MemberOutcome[]): void;
  warn(line: string): void;
  /** Ends --follow. */
  signal?: AbortSignal;
  connect?: typeof connect;
}

function makeFolder(flag: string, path: string): void {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory() === false)
    throw new UsageError(`With several boards ${flag} is a folder, but ${path} is a file. Name a folder`);
  writing(path, () => mkdirSync(path, { recursive: true }));
}

/** Returns the function that pulls the board once, and never throws. `owners` has the port of each name in use. */
function pullerOf(
  member: Member,
  flags: PullFlags,
  options: FleetOptions,
  owners: Map<string, string>,
): () => Promise<MemberOutcome> {
  const { port } = member;
  const warn = (line: string): void => options.warn(`${member.name ?? port}: ${line}`);
  const clock = new ClockWatch(!!flags.setClock, warn);
  const explain = explainer(warn);

  async function pullOnce(outcome: MemberOutcome): Promise<void> {
    const session = await (options.connect ?? connect)({ ...flags, port });
    try {
      const name = (outcome.name ??= (await loggerState(session)).serial);
      const stem = fileStem(name);
      const owner = owners.get(stem.toLowerCase()) ?? port;
      if (owner !== port)
        throw new Failure(`The board at ${owner} is ${name} too. Name them in a --fleet file`);
      owners.set(stem.toLowerCase(), port);
      outcome.image = flags.image && join(flags.image, `${stem}.img`);
      const out = flags.out && join(flags.out, `${stem}.csv`);
      await pull(
        {
          ...flags,
          port,
          out,
          image: outcome.image,
          name: flags.to && name,
          follow: false,
          every: undefined,
        },
        {
          warn,
          clock,
          isQuiet: isOnNetwork(member),
          connect: async () => session,
          onPulled(pulled) {
            explain(pulled);
            outcome.counts = countsOf(pulled, session);
          },
        },
      );
    } finally {
      await session.close();
    }
  }

  return async () => {
    const outcome: MemberOutcome = { ...member };
    await pullOnce(outcome).catch((error: Error) => (outcome.error = error.message));
    return outcome;
  };
}

/** --out and --image are folders, with files named after each board. */
export async function pullFleet(members: Member[], flags: PullFlags, options: FleetOptions): Promise<void> {
  if (flags.name) throw new UsageError("--name is for one board. Name several in a --fleet file");
  // The two may be one folder.
  checkFlags({ ...flags, port: members[0].port, image: flags.image && join(flags.image, "board.img") });
  // A wrong address is a wrong call, and no board's failure.
  if (flags.to) openDatabase(flags.to);
  if (flags.out) makeFolder("--out", flags.out);
  if (flags.image) makeFolder("--image", flags.image);

  const owners = new Map<string, string>();
  const [together, inTurn] = [pLimit(MOST_AT_ONCE), pLimit(1)];
  const pullers = members.map((member) => pullerOf(member, flags, options, owners));
  while (!options.signal?.aborted) {
    // A serial device may have another board on it by now.
    owners.clear();
    for (const { name, port } of members) if (name) owners.set(fileStem(name).toLowerCase(), port);
    options.onRound(
      await Promise.all(members.map((member, i) => (isOnNetwork(member) ? together : inTurn)(pullers[i]))),
    );
    if (!flags.follow) return;
    await pause(flags, options.signal);
  }
}
