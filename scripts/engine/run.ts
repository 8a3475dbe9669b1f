// Runs built modules on the real interpreter in virtual time, so that a scenario replays exactly as in Node.
import { PowerCut, type Chip } from "../../hal/fake/chips.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { buildModules, type Kernel, PROGRAM } from "../build/modules.ts";
import { Failure } from "../cli/errors.ts";
import { harnessFile } from "./harness.ts";
import type { InterpreterSize } from "./interpreter.ts";
import { serve, type Handlers } from "./serve.ts";
import { type Boot, type StoredFile, withoutBanner, Workplace } from "./workplace.ts";

const SILENCE_LIMIT_MS = 100_000;
/** At most. */
const BOARD_VARIABLE_BYTES = 16;

/**
 * A Linux build opens its flash file again for every 16 bytes of code that it runs, which makes it several times
 * slower. With this, a module is copied from Storage to RAM first, if there is a free run long enough. A build with a
 * board's variables has no room for that.
 */
const RUN_FROM_RAM = `if (process.memory().blocksize > ${BOARD_VARIABLE_BYTES}) (function (load) {
  var storage = load("Storage"), read = storage.read, copies = {};
  storage.read = function (name, offset, length) {
    if (!(name + "-").startsWith("varve-") && name != "${PROGRAM}") return read(name, offset, length);
    return copies[name] || (copies[name] = E.toFlatString(read(name)));
  };
  global.require = function (name) {
    if (name == "Storage") return storage;
    var code = Modules.getCached().indexOf(name) < 0 && read(name);
    if (code) Modules.addCached(name, E.toFlatString(code));
    return load(name);
  };
})(require);`;

/** Looks after each timer, and after each SPI read, when a page is in RAM whole. `varve bench interpreter` misses nothing. */
const WATCH_MEMORY = `[[harness, "step"], [SPI.prototype, "send"]].forEach(function (place) {
  var call = place[0][place[1]], peak = 0;
  place[0][place[1]] = function (a, b) {
    var result = call(a, b), usage = process.memory().usage;
    if (usage > peak) $ask("$usage", (peak = usage));
    return result;
  };
});
$ask("$ready", process.memory().usage);`;

export interface GuestRun {
  /** The path of a TypeScript file in the firmware's style. It reaches the host through guest.ts. */
  program?: string;
  /** Optional modules to ship with `program`, or modules that it loads with `require`. */
  modules?: string[];
  /** For that build. Only an interpreter that `runsThumb` can have a native one. */
  kernel?: Kernel;
  /** Files that are built already, such as a board's. A boot file among them runs first. */
  files?: StoredFile[];
  /** JavaScript that runs at each boot, before anything else: stand-ins for sensors, say. */
  prelude?: string;
  chip?: Chip;
  /** Follows the guest's time, and draws its random numbers. Default: the chip's clock. */
  clock?: VirtualClock;
  handlers?: Handlers;
  /** With this, a `PowerCut` is no failure: the chip is powered on, this is called, and the guest boots again. */
  onPowerCut?: () => void;
  size?: InterpreterSize;
  /** Measures `peakVariables`. */
  watchMemory?: boolean;
  /** How long, in real time, the guest may go without a word to the host. */
  silenceLimitMs?: number;
}

export interface GuestOutcome {
  /** What the guest gave to `host.result`, over all boots. */
  results: unknown[];
  /** What it printed. */
  output: string;
  boots: number;
  /** The most variables in use after any timer or SPI read, without garbage and without the harness's own. */
  peakVariables: number;
  harnessVariables: number;
}

interface Exit {
  failure?: string;
}

/** Rejects if the guest throws or runs out of memory, and with whatever the chip or a handler throws. */
export async function runGuest(run: GuestRun): Promise<GuestOutcome> {
  const clock = run.clock ?? (run.chip?.clock as VirtualClock | undefined) ?? new VirtualClock();
  const built =
    run.program || run.modules
      ? await buildModules({ program: run.program, modules: run.modules, kernel: run.kernel })
      : [];
  const files = [...built, ...(run.files ?? [])];
  const prelude = (run.watchMemory ? WATCH_MEMORY : RUN_FROM_RAM) + (run.prelude ?? "");
  const workplace = new Workplace([await harnessFile("virtual-time", prelude), ...files], run.size);
  const start = `harness.run("${files.some(({ name }) => name === PROGRAM) ? PROGRAM : ""}")`;
  const outcome: GuestOutcome = { results: [], output: "", boots: 0, peakVariables: 0, harnessVariables: 0 };

  try {
    for (;;) {
      outcome.boots++;
      try {
        await live(workplace.boot(["-e", start]), run, clock, outcome);
        return outcome;
      } catch (error) {
        if (!(error instanceof PowerCut) || !run.onPowerCut) throw error;
        clock.reset();
        run.chip?.powerOn();
        run.onPowerCut();
      }
    }
  } finally {
    workplace.remove();
  }
}

/** Serves one boot until it ends. */
async function live(boot: Boot, run: GuestRun, clock: VirtualClock, outcome: GuestOutcome): Promise<void> {
  let exit: Exit | undefined;
  let thrown: unknown;
  let printed = "";
  function abort(error: unknown): void {
    thrown ??= error;
    boot.child.kill("SIGKILL");
  }
  const limitMs = run.silenceLimitMs ?? SILENCE_LIMIT_MS;
  const silence = setTimeout(
    () => abort(new Failure(`The interpreter was silent for ${limitMs} ms`)),
    limitMs,
  );

  for (const stream of [boot.child.stdout, boot.child.stderr]) {
    stream.on("data", (text: Buffer) => (printed += text.toString("latin1")));
  }
  serve(boot, {
    chip: run.chip,
    onError: abort,
    onFrame(uptimeMs) {
      silence.refresh();
      // One step can fall short by a rounding error.
      while (clock.uptime() < uptimeMs) clock.advance(uptimeMs - clock.uptime());
    },
    handlers: {
      ...run.handlers,
      $startMs: () => Float64Array.of(clock.now() - Math.floor(clock.uptime())),
      $uptimeMs: () => Float64Array.of(clock.uptime()),
      $ready: (usage: number) => void (outcome.harnessVariables = usage),
      $usage: (usage: number) =>
        void (outcome.peakVariables = Math.max(outcome.peakVariables, usage - outcome.harnessVariables)),
      $random: () => Float64Array.of(clock.random()),
      $setClock: (timeMs: number) => clock.setClock(timeMs),
      $result: (value: unknown) => void outcome.results.push(value),
      // The guest quits on the reply, with its output flushed.
      $exit: (given: Exit) => void (exit ??= given),
    },
  });
  await boot.ended.finally(() => clearTimeout(silence));

  printed = withoutBanner(printed);
  outcome.output += printed;
  if (thrown) throw thrown;
  if (!exit || exit.failure || /^>?Uncaught /m.test(printed)) {
    throw new Failure(`The program failed on Espruino: ${exit?.failure ?? ""}\n${printed}`.trimEnd());
  }
}
