// What a request costs on the real interpreter, with its share of the queue, the log and the SD driver.
import type { Status, StreamOptions } from "../../../firmware/api.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { buildModules } from "../../build/modules.ts";
import type { BenchOptions, Figure } from "../figure.ts";
import { loopTurn } from "../interpreter/baseline.ts";
import { BOARD_INSTRUCTIONS_PER_SECOND, inLeastRoom, MeteredBoard, type Size } from "../meter/board.ts";
import { profileOf } from "../meter/profile.ts";
import { AXES, BATCH_ROWS, type Reading, syntheticWalk } from "./accelerometer.ts";
import { DEADLINE_MS, START_MS } from "./trial.ts";

const SETTLE_MS = 10_000;
const MODULES = ["varve", "varve-sd", "varve-batch", "varve-bytes"];
const BATCH_MS = 10 * BATCH_ROWS;

interface Load {
  name: string;
  /** Requests before the measured ones. They take the first blocks, which is rare afterwards. */
  warmUp: number;
  requests: number;
  everyMs: number;
  /** Code that makes the request's `data`, and the call that is measured. */
  request(number: number): [data: string, call: string];
}

interface Plan {
  pageBytes: number;
  streams: Record<string, StreamOptions>;
  loads: Load[];
}

function plans(readings: Reading[]): Plan[] {
  const batches = (name: string, timeOf: (times: number[], number: number) => string): Load => ({
    name,
    warmUp: 16,
    requests: 200,
    everyMs: BATCH_MS,
    request(number) {
      const batch = readings.slice(number * BATCH_ROWS, (number + 1) * BATCH_ROWS);
      const [times, ...axes] = batch[0].map((_, column) => batch.map((reading) => reading[column]));
      const steps = axes.map((axis) => `new Int16Array([${axis}])`);
      return [`{ steps: [${steps}], ${timeOf(times, number)} }`, `${name}.appendBatch(data)`];
    },
  });
  const flow = { bytes: true, deadline: DEADLINE_MS };
  const rows = { channels: AXES, deadline: "2s" };
  return [
    {
      pageBytes: 512,
      streams: { flow0: flow, flow1: flow, flow2: flow },
      loads: [
        {
          name: "paper",
          warmUp: 12,
          requests: 750,
          everyMs: 40 / 3,
          request: (number) => ["new Uint8Array(64)", `flow${number % 3}.append(data)`],
        },
      ],
    },
    {
      pageBytes: 2048,
      streams: { audio: { bytes: true, deadline: "2s" }, uneven: rows, even: rows },
      loads: [
        {
          name: "1024B",
          warmUp: 4,
          requests: 48,
          everyMs: 250,
          request: () => ["new Uint8Array(1024)", "audio.append(data)"],
        },
        batches("uneven", (times) => `time: [${times.map((atMs) => START_MS + atMs)}]`),
        batches(
          "even",
          (_, number) => `time: ${START_MS + number * BATCH_MS}, every: ${BATCH_MS / BATCH_ROWS}`,
        ),
      ],
    },
  ];
}

/** Each request is made in a turn of its own, at its time. `isEmpty` leaves out the call, and so measures the rest. */
async function offer(
  board: MeteredBoard,
  load: Load,
  first: number,
  count: number,
  isEmpty = false,
): Promise<void> {
  const startMs = board.uptimeMs;
  for (let number = 0; number < count; number++) {
    const [data, call] = load.request(first + number);
    await board.quietly(`void(global.data=${data})`);
    await board.start(isEmpty ? "0" : call);
    await board.wait(startMs + (number + 1) * load.everyMs - board.uptimeMs);
  }
}

/** The instructions for each request of each load. */
async function costsOf(
  { pageBytes, streams, loads }: Plan,
  size: Size,
  options: BenchOptions,
): Promise<number[]> {
  // As on a Puck.js.
  const files = await buildModules({ modules: MODULES, kernel: "native", compress: true });
  const chip = createChip("sd", new VirtualClock({ seed: options.seed, timeMs: START_MS }), {
    blockCount: 16,
  });
  return MeteredBoard.run({ files, chip, size, profiles: options.profile }, async (board) => {
    await board.job(`require("varve").open(require("varve-sd").connect(SPI1,D31,{pageBytes:${pageBytes}}),
      ${JSON.stringify(streams)},(error,store)=>{global.store=store;done(error)})`);
    for (const name of Object.keys(streams))
      await board.quietly(`void(global.${name}=store.stream("${name}"))`);

    const costs: number[] = [];
    for (const load of loads) {
      const { name, warmUp, requests } = load;
      const empty = await board.measure(() => offer(board, load, warmUp, requests, true));
      await offer(board, load, 0, warmUp);
      const tally = await board.measure(() => offer(board, load, warmUp, requests));
      await board.job("store.flush(done)");
      await board.wait(SETTLE_MS);
      if (options.profile) console.error(profileOf(`${name}, for each request`, tally, files, requests));
      costs.push((tally.instructions - empty.instructions) / requests);
    }
    const counts = await board.quietly<Status["streams"]>("store.status().streams");
    if (Object.values(counts).some(({ seq, dropped }) => dropped || seq <= 1))
      throw new Error(`The interpreter dropped requests: ${JSON.stringify(counts)}`);
    return costs;
  });
}

export async function measureCost(options: BenchOptions): Promise<Figure[]> {
  const turn = await loopTurn();
  const figures: Figure[] = [];
  for (const plan of plans(syntheticWalk(options.seed))) {
    const costs = await inLeastRoom((size) => costsOf(plan, size, options));
    plan.loads.forEach(({ name, everyMs }, at) =>
      figures.push(
        { name: `load.${name}`, value: (costs[at] * 1000) / everyMs, unit: "instructions/s" },
        { name: `cost.${name}`, value: costs[at] / turn, unit: "loop turns" },
        { name: `boardRate.${name}`, value: BOARD_INSTRUCTIONS_PER_SECOND / costs[at], unit: "requests/s" },
      ),
    );
  }
  return figures;
}
