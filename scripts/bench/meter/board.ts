// An ARM build of Espruino as a board in virtual time, under the plugin that counts what it spends.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Chip } from "../../../hal/fake/chips.ts";
import { Breach } from "../../../hal/fake/chip-types.ts";
import type { VirtualClock } from "../../../hal/fake/clock.ts";
import { BOOT_FILE } from "../../build/storage-file.ts";
import { Failure } from "../../cli/errors.ts";
import { serve } from "../../engine/serve.ts";
import { type Boot, type StoredFile, withoutBanner, Workplace } from "../../engine/workplace.ts";
import { pluginPath } from "./plugin.ts";
import { type Report, Tally, type Turn } from "./tally.ts";

/** What JavaScript can ask of plugin/meter.c. */
const enum Request {
  Pause,
  Resume,
  NextOrder,
  Sense,
  SetPin,
  ClearPin,
  FindHeap,
  CountLive,
}

/** A rough figure for an nRF52 at 64 MHz, whose loads and branches take more than a cycle. */
export const BOARD_INSTRUCTIONS_PER_SECOND = 40e6;

const [START, ORDER, ANSWER] = ["start.js", "order.js", "answer.json"];
const THUMB_BIT = 1;
/** In virtual time. */
const LONGEST_JOB_MS = 600_000;
const QUOTED_LENGTH = 400;
const POLL_MS = 100;
/** What the two ways to count hold for a moment. */
const COUNT_SLACK = 8;
const TROUBLE = /Uncaught |varve: |OUT OF MEMORY|Execution Interrupted/;

/** `$next` takes orders, unmeasured, until one gives `$meter`. That one has set a timer which leads back here. */
const harness = (trapAddress: number): string => `
echo(false);
var $meter = E.nativeCall(${trapAddress + THUMB_BIT}, "double(int,int,int,int)");
(flat => $meter(${Request.FindHeap}, E.getAddressOf(global), process.memory().total, E.getAddressOf(flat)))(E.toFlatString({ data: 0, count: 64 }));
var sense = $meter.bind(null, ${Request.Sense});
Pin.prototype.set = $meter.bind(null, ${Request.SetPin});
Pin.prototype.reset = $meter.bind(null, ${Request.ClearPin});
SPI1.setup = function(o){this._options=o};
function done(e,a){$meter(${Request.Pause});setTimeout($next,0,a,e&&""+e);$meter(${Request.Resume})}
function $next(a,e){$meter(${Request.Pause});for(;a!==$meter;a=eval(require("fs").readFileSync("${ORDER}"))){
require("fs").writeFileSync("${ANSWER}",JSON.stringify([a,e]));$meter(${Request.NextOrder})}$meter(${Request.Resume})}
$next()`;

export type Size = "small" | "roomy";

export interface MeterOptions {
  /** A boot file among them waits for `boot`. */
  files?: StoredFile[];
  /** On SPI1, behind any select pin. Its clock must be virtual, and follows the board's. */
  chip?: Chip;
  /** Answers the native function `sense()`. */
  sense?: () => number;
  /** Default "small". */
  size?: Size;
  /** Default: running code takes no virtual time. */
  instructionsPerSecond?: number;
  /** Counts variables, which is slower. */
  watchesHeap?: boolean;
  /** Counts instructions by C function and by place in Storage. */
  profiles?: boolean;
}

/** Too little RAM shows in many ways, such as a buffer that cannot be made. */
class ProgramFailure extends Failure {}

export class MeteredBoard {
  /** Takes all that is measured, until it is replaced. */
  tally = new Tally();
  /** Variables in use when the board last went to sleep, without the harness's own. */
  restingVariables = 0;
  printed = "";
  uptimeMs = 0;
  /** Called after each turn of the event loop in which JavaScript ran. */
  onTurn?: (turn: Turn) => void;

  private readonly workplace: Workplace;
  private readonly life: Boot;
  private harnessVariables = 0;
  private limitMs = Infinity;
  private failure?: unknown;
  private release?: () => void;
  private waiting?: { resolve(): void; reject(error: unknown): void };

  private constructor(private readonly options: MeterOptions) {
    const launcher = ["env", `QEMU_PLUGIN=${pluginPath()}`];
    this.workplace = new Workplace(options.files ?? [], options.size ?? "small");
    this.life = this.workplace.boot([START], false, launcher);
    const { child, ended } = this.life;
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text: Buffer) => {
        this.printed = withoutBanner(this.printed + text.toString("latin1"));
        // The rest of the message is still on its way.
        if (TROUBLE.test(this.printed)) setTimeout(() => child.kill("SIGKILL"), 100).unref();
      });
    }
    void ended.then(() => this.fail(this.explanation()), this.fail);
    this.serve();
  }

  /** Switches a board on for `use`, and then cuts its power. */
  static async run<Result>(
    options: MeterOptions,
    use: (board: MeteredBoard) => Promise<Result>,
  ): Promise<Result> {
    const board = new MeteredBoard(options);
    try {
      await board.answer();
      // The first order runs before the event loop has started.
      await board.wait(2);
      await board.wait(2);
      board.harnessVariables = board.restingVariables;
      board.tally = new Tally();
      const result = await use(board);
      await board.checkHealth();
      return result;
    } finally {
      board.workplace.remove();
      await board.life.ended;
    }
  }

  /** Evaluates `code` while nothing is measured. Its value travels as JSON. */
  async quietly<Result = void>(code: string): Promise<Result> {
    writeFileSync(this.path(ORDER), code, "latin1");
    const answer = this.answer<Result>();
    this.release!();
    return answer;
  }

  /** Runs `code` from a timer, and lets the board run until that has called `done(error, result)`. */
  job<Result = void>(code: string): Promise<Result> {
    this.limitMs = this.uptimeMs + LONGEST_JOB_MS;
    return this.quietly(`setTimeout(${JSON.stringify(code)},0),$meter`);
  }

  /** Has `code` run from a timer, as soon as the board next runs. */
  start(code: string): Promise<void> {
    return this.quietly(`void setTimeout(${JSON.stringify(code)},0)`);
  }

  /** Lets the board run. */
  wait(durationMs: number): Promise<void> {
    this.limitMs = Infinity;
    return this.quietly(`setTimeout($next,${durationMs}),$meter`);
  }

  /** Starts the boot file, and waits until the store is open. */
  async boot(): Promise<void> {
    await this.quietly(`void setTimeout(require("Storage").read("${BOOT_FILE}"),0)`);
    await this.until("!!varve.store");
  }

  /** Lets the board run until `condition` holds. */
  async until(condition: string): Promise<void> {
    const limitMs = this.uptimeMs + LONGEST_JOB_MS;
    do {
      if (this.uptimeMs > limitMs) throw new Failure(`This never held on the interpreter: ${condition}`);
      await this.wait(POLL_MS);
    } while (!(await this.quietly<boolean>(condition)));
  }

  /** Gives `work` a tally of its own, or adds to one. */
  async measure(work: () => Promise<unknown>, tally = new Tally()): Promise<Tally> {
    const outer = this.tally;
    this.tally = tally;
    await work();
    this.tally = outer;
    return tally;
  }

  private serve(): void {
    const { chip, sense, instructionsPerSecond = 0, watchesHeap = false, profiles = false } = this.options;
    const clock = chip?.clock as VirtualClock | undefined;
    const leadMs = clock?.uptime() ?? 0;
    serve(this.life, {
      chip,
      onError: this.fail,
      onFrame: (uptimeMs) => {
        this.uptimeMs = uptimeMs;
        if (uptimeMs > this.limitMs) throw new Failure("A job on the interpreter never ended");
        clock?.advance(Math.max(0, leadMs + uptimeMs - clock.uptime()));
      },
      handlers: {
        $start: (trapAddress: number) => {
          writeFileSync(this.path(START), harness(trapAddress));
          return Float64Array.of(clock?.now() ?? 0, instructionsPerSecond / 1e6, +watchesHeap, +profiles);
        },
        $sense: () => Float64Array.of(sense?.() ?? NaN),
        $turn: (turn: Turn) => {
          this.tally.addTurn(turn);
          this.onTurn?.(turn);
        },
        $order: (report: Report) => {
          this.tally.addReport(report, this.harnessVariables);
          this.restingVariables = report.resting - this.harnessVariables;
          return new Promise<Float64Array>((resolve) => {
            this.release = () => resolve(Float64Array.of(this.tally.peakVariables + this.harnessVariables));
            this.waiting?.resolve();
          });
        },
      },
    });
  }

  private async answer<Result>(): Promise<Result> {
    if (this.failure) throw this.failure;
    await new Promise<void>((resolve, reject) => (this.waiting = { resolve, reject }));
    const [result, error] = JSON.parse(readFileSync(this.path(ANSWER), "latin1")) as [Result, string?];
    if (error) throw new Failure(`A job on the interpreter failed: ${error}`);
    return result;
  }

  private async checkHealth(): Promise<void> {
    const [counted, own, flags] = await this.quietly<[number, number, string[]]>(
      `[$meter(${Request.CountLive}),process.memory().usage,E.getErrorFlags()]`,
    );
    if (flags.includes("MEMORY"))
      throw new ProgramFailure(`The interpreter ran out of memory\n${this.printed}`);
    if (TROUBLE.test(this.printed)) throw this.explanation();
    if (Math.abs(counted - own) > COUNT_SLACK) {
      throw new Failure(
        `The meter counts ${counted} variables and this interpreter ${own}. Use Espruino 2v29`,
      );
    }
  }

  private explanation(): Failure {
    if (!this.release) {
      return new Failure(
        `The interpreter is not an ARM build under qemu-arm that can be metered\n${this.printed}`,
      );
    }
    return new ProgramFailure(`The program failed on Espruino\n${this.printed}`);
  }

  private readonly fail = (error: unknown): void => {
    this.failure ??= error;
    this.waiting?.reject(this.failure);
  };

  private path(name: string): string {
    return join(this.workplace.folder, name);
  }
}

/** Tries with a Puck's variables, and if that fails, with more, so that a miss still has a figure. */
export async function inLeastRoom<Result>(attempt: (size: Size) => Promise<Result>): Promise<Result> {
  try {
    return await attempt("small");
  } catch (error) {
    // A program that runs out of memory may break the chip's rules first. A true breach comes again.
    if (!(error instanceof ProgramFailure || error instanceof Breach)) throw error;
    process.stderr.write(
      `A run failed in 2,630 variables, so it is repeated with 8,190. ${error.message.slice(0, QUOTED_LENGTH)}\n`,
    );
    return attempt("roomy");
  }
}
