// The real firmware on a fake chip, behind a console. Its chip is kept in the browser, so a reload is a power cut.
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { Failure } from "../../cli/errors.ts";
import { GARDEN_CHIP, GARDEN_PAST_MS, livePast, startGarden } from "../../demo/garden.ts";
import { loadImage, saveImage } from "../../image/file.ts";
import { files } from "../node/files.ts";
import type { VirtualBoard } from "../../virtual/server.ts";
import { KeptFile } from "./kept-file.ts";
import type { Relayed } from "./visit.ts";

const OWNER = "demo logger";
const CHIP = "demo-chip.img";
/** Four times Bluetooth's pace: slow enough to watch. */
const BYTES_PER_MS = 10;
/** So that there is something to correct. */
const CLOCK_BEHIND_MS = 12_000;

let running: Promise<{ board: VirtualBoard; save(): Promise<void> }> | undefined;
let relay: MessagePort | undefined;

/** For as long as this worker lives. Two boards on one chip would each write rows that the other lacks. */
function holdChip(): Promise<void> {
  if (!navigator.locks) return Promise.resolve();
  return new Promise((resolve, reject) => {
    // The worker of a page that is being reloaded takes a moment to end.
    const options = { signal: AbortSignal.timeout(5000) };
    navigator.locks
      .request(`varve ${OWNER}`, options, () => new Promise(() => resolve()))
      .catch(() =>
        reject(new Failure("The demo logger is running in another tab. Use that one, or close it")),
      );
  });
}

async function start(): Promise<Awaited<NonNullable<typeof running>>> {
  await holdChip();
  const kept = await KeptFile.load(OWNER, CHIP);
  const isNew = !files.has(CHIP);
  const timeMs = Date.now() - CLOCK_BEHIND_MS - (isNew ? GARDEN_PAST_MS : 0);
  const clock = new VirtualClock({ timeMs, seed: timeMs });
  const chip = isNew ? createChip(GARDEN_CHIP, clock) : loadImage(CHIP, clock, { chip: GARDEN_CHIP }).chip;
  if (isNew) await livePast(chip);
  const board = startGarden(chip);

  let savedChanges = 0;
  async function save(): Promise<void> {
    const changes = chip.counters.programs + chip.counters.erases;
    if (changes === savedChanges) return;
    saveImage(chip, CHIP);
    await KeptFile.save([kept]);
    savedChanges = changes;
  }
  return { board, save };
}

export const demoLogger = {
  async connect(port: MessagePort): Promise<void> {
    const { board, save } = await (running ??= start()).catch((error: unknown) => {
      running = undefined;
      throw error;
    });
    let sending = Promise.resolve();
    let freeAtMs = 0;
    relay = port;
    board.hangUp?.();
    port.onmessage = ({ data }: MessageEvent<Uint8Array>) =>
      relay === port && board.write(Buffer.from(data).toString("latin1"));
    board.onData = (text) => {
      freeAtMs = Math.max(freeAtMs, Date.now()) + text.length / BYTES_PER_MS;
      const dueMs = freeAtMs;
      sending = sending
        .then(async () => {
          // Nobody may hear of a row that a reload would take from the chip.
          await save();
          if (dueMs > Date.now() + 1) await new Promise((resolve) => setTimeout(resolve, dueMs - Date.now()));
          if (relay === port)
            port.postMessage(Uint8Array.from(Buffer.from(text, "latin1")) satisfies Relayed);
        })
        .catch((error: Error) => port.postMessage(`the demo logger cannot keep its chip (${error.message})`));
    };
  },

  dropLink(): void {
    relay?.postMessage("it went out of range" satisfies Relayed);
    relay = undefined;
  },
};
