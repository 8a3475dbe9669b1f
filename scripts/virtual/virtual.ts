// `varve virtual`: a chip image behind a console.
import { VirtualClock } from "../../hal/fake/clock.ts";
import { seededRandom } from "../../hal/fake/random.ts";
import type { Board } from "../board/define.ts";
import { syntheticProgram } from "../board/synthetic.ts";
import { chipOptions } from "../board/wiring.ts";
import { loadImage, saveImage } from "../image/file.ts";
import { newPassword } from "../link/password.ts";
import { serveConsole, type VirtualBoard } from "./server.ts";

const SAVE_CHECK_MS = 1000;
/** Saving rewrites the whole image, so it gets at most this share of the time. */
const SAVE_SHARE = 0.1;

export interface VirtualOptions {
  image: string;
  listen: number;
  engine: "node" | "espruino" | "bangle";
  board?: Board;
  chip?: string;
}

interface Virtual {
  address: string;
  /** Resolves after `stop`, with the image saved. */
  ended: Promise<void>;
  stop(): Promise<void>;
}

export async function startVirtual(options: VirtualOptions): Promise<Virtual> {
  const clock = new VirtualClock({ timeMs: Date.now(), seed: Date.now() });
  const { flash } = options.board ?? {};
  const password = options.engine === "node" && options.board?.lock ? await newPassword() : undefined;
  const image = loadImage(options.image, clock, {
    chip: options.chip ?? flash?.chip,
    ...(options.board && chipOptions(options.board)),
  });
  const { chip } = image;
  const random = seededRandom(1);
  const board: VirtualBoard =
    options.engine === "node"
      ? (await import("./node-board.ts")).startNodeBoard(
          chip,
          options.board
            ? syntheticProgram(options.board, (sensor) => sensor(clock.now(), random))
            : { streams: {} },
          { password },
        )
      : options.engine === "bangle"
        ? await (await import("./watch-board.ts")).startWatchBoard(chip)
        : await (await import("./espruino-board.ts")).startEspruinoBoard({ chip });

  let [saved, dueMs] = [0, 0];
  function save(): void {
    const changes = chip.counters.programs + chip.counters.erases;
    const startMs = performance.now();
    if (changes !== saved) saveImage(chip, options.image);
    saved = changes;
    dueMs = startMs + (performance.now() - startMs) / SAVE_SHARE;
  }

  let failure: unknown;
  const abort = (error: unknown): Promise<void> => {
    failure ??= error;
    return board.stop();
  };
  const server = await serveConsole(board, options.listen).catch(async (error: unknown) => {
    await board.stop();
    throw error;
  });
  const saver = setInterval(() => {
    try {
      if (!failure && performance.now() > dueMs) save();
    } catch (error) {
      void abort(error);
    }
  }, SAVE_CHECK_MS);

  const ended = board.ended
    .catch((error: unknown) => abort(error).catch(() => {}))
    .then(() => {
      clearInterval(saver);
      server.close();
      save();
      if (failure) throw failure;
    })
    .finally(image.close);
  return { address: server.address, ended, stop: () => board.stop().then(() => ended) };
}
