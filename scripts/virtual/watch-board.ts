// The Bangle.js 2 emulator as a virtual board. The log's files in its Storage are kept in step with an image.
import type { Chip } from "../../hal/fake/chips.ts";
import { StorageChip } from "../../hal/fake/storage-chip.ts";
import { BLOCK_FILE, LEAD, PAGE_BYTES } from "../../hal/internal-layout.ts";
import { E } from "../../hal/natives.ts";
import { Failure, UsageError } from "../cli/errors.ts";
import { withArticle } from "../cli/words.ts";
import { closeStore } from "./close-store.ts";
import { blankFlash, Emulator } from "./emulator.ts";
import type { VirtualBoard } from "./server.ts";
import { filesIn, layFiles } from "./storage-image.ts";

const TICK_MS = 5;
const COPY_MS = 1000;
/** The emulator stops its clock while code runs, so it may have time to make up. */
const MOST_CATCH_UP_MS = 1000;

const isLogFile = (name: string): boolean => name.startsWith(BLOCK_FILE);

/** The log's files, as the chip holds them. */
export function logFilesOf({ storage, bytes }: StorageChip): Map<string, Uint8Array> {
  const names = storage.list().filter(isLogFile);
  return new Map(names.map((name) => [name, E.toUint8Array(storage.read(name, 0, bytes)!)]));
}

/** Makes the chip hold the log that `flash` does. `held` is what it held before, and is brought up to date. */
function copyLog(flash: Buffer, chip: StorageChip, held: Map<string, Uint8Array>): void {
  const files = new Map([...filesIn(flash)].filter(([name]) => isLogFile(name)));
  for (const [name, bytes] of held) {
    if (files.get(name)?.equals(bytes)) continue;
    chip.storage.erase(name);
    held.delete(name);
  }
  for (const [name, bytes] of files) {
    if (held.has(name)) continue;
    const block = Number(name.slice(BLOCK_FILE.length));
    if (bytes.length !== LEAD.length + chip.pagesPerBlock * PAGE_BYTES || !(block < chip.blockCount))
      throw new Failure("The watch's log does not fit the image. Give --board the board file that you flash");
    chip.storage.write(name, LEAD, 0, bytes.length);
    for (let at = LEAD.length; at < bytes.length; at += PAGE_BYTES)
      chip.storage.write(name, bytes.toString("latin1", at, at + PAGE_BYTES), at);
    held.set(name, Buffer.from(bytes));
  }
}

export async function startWatchBoard(chip: Chip): Promise<VirtualBoard> {
  if (!(chip instanceof StorageChip))
    throw new UsageError(
      `A watch logs to its own Storage, not to ${withArticle(chip.id)}. Give --board banglejs2`,
    );
  const held = logFilesOf(chip);
  const flash = blankFlash();
  layFiles(flash, held);
  const emulator = await Emulator.start(flash, Date.now());
  let end: (error?: unknown) => void;
  const ended = new Promise<void>(
    (resolve, reject) => (end = (error) => (error ? reject(error) : resolve())),
  );

  function guarded(task: () => void): void {
    try {
      task();
    } catch (error) {
      timers.forEach(clearInterval);
      end(error);
    }
  }
  const tick = (): void => {
    emulator.timeMs = Math.max(emulator.timeMs, Date.now() - MOST_CATCH_UP_MS);
    emulator.advance(Date.now() - emulator.timeMs);
  };
  const copy = (): void => guarded(() => copyLog(flash, chip, held));
  const timers = [setInterval(() => guarded(tick), TICK_MS), setInterval(copy, COPY_MS)];

  const board: VirtualBoard = {
    ended,
    write: (text) => guarded(() => emulator.type(text)),
    async stop() {
      await closeStore(board);
      timers.forEach(clearInterval);
      copy();
      end();
    },
  };
  emulator.onData = (text) => board.onData?.(text);
  return board;
}
