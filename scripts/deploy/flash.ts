// Installs a board's program, and makes sure that it logs.
import { KERNEL_FILE } from "../../firmware/kernel/bridge/native.ts";
import { buildBootFile } from "../board/boot-file.ts";
import { buildBoard } from "../board/build.ts";
import { deepSleeps } from "../board/deep-sleep.ts";
import { hasKernel } from "../board/features.ts";
import type { LoadedBoard } from "../board/load.ts";
import { ramWarning } from "../board/ram.ts";
import { hasBluetooth, type LockSecrets } from "../board/lock.ts";
import { isSecretFile } from "../board/secrets.ts";
import { WATCH_BOOT_FILE } from "../board/watch.ts";
import { BOOT_FILE, storageBytes, type StorageFile } from "../build/storage-file.ts";
import { Failure } from "../cli/errors.ts";
import { progress } from "../cli/progress.ts";
import { withArticle } from "../cli/words.ts";
import { printable } from "../export/cells.ts";
import { faultsOf, memoryOf } from "../health/live.ts";
import { BoardError, poll, runJob } from "../link/job.ts";
import { explained, loggerState, setClock } from "../link/logger.ts";
import { BoardFault, type Session } from "../link/session.ts";
import { hasRestartedForMemory, lackOfMemory } from "../link/trouble.ts";
import { confirmLogging } from "./first-rows.ts";
import { identify, NODE_BOARD } from "./identify.ts";
import { kernelFault, kernelObjection } from "./kernel.ts";
import { acknowledgeTrouble } from "./status.ts";
import { planLock, putLockOn, takeLockOff } from "./lock.ts";
import {
  eraseFile,
  freeBytes,
  type HeldFile,
  heldFile,
  isSame,
  ownModules,
  requireRoomForLog,
  writeFile,
} from "./storage.ts";
import { ensureBootCode, keepServiceDown } from "./watch.ts";

/** With its wrapping, a line stays well inside a board's input buffer of 1 KiB. */
const DEFAULT_CHUNK_BYTES = 384;

interface FlashOptions {
  chunkBytes?: number;
  /** For a board file with a lock. */
  lock?: LockSecrets;
  /** Told each step, and what the board prints as it starts. */
  say(line: string): void;
}

interface Flashed {
  written: string[];
  kept: string[];
  removed: string[];
  bytes: number;
  bytesPerSecond: number;
  /** Whether the board runs the native kernel. */
  kernel: boolean;
}

interface Plan {
  write: StorageFile[];
  remove: string[];
}

async function plan(
  session: Session,
  { board }: LoadedBoard,
  files: StorageFile[],
  lockFiles: StorageFile[],
): Promise<Plan> {
  const held = new Map<string, HeldFile | undefined>();
  const names = files.map(({ name }) => name);
  for (const name of new Set([...names, ...(await ownModules(session))]))
    held.set(name, await heldFile(session, name));

  const stale = [...held.keys()].filter((name) => !names.includes(name));
  const isChanged = (file: StorageFile): boolean => !isSame(held.get(file.name), file);
  if (!stale.length && !files.some(isChanged) && !lockFiles.length) return { write: [], remove: [] };
  // The boot file goes first and comes back last, so that half an upload never runs.
  const write = files.filter((file) => [BOOT_FILE, WATCH_BOOT_FILE].includes(file.name) || isChanged(file));
  const remove = [...write.map(({ name }) => name).reverse(), ...stale].filter((name) => held.get(name));

  const freedBytes = storageBytes(remove.map((name) => ({ bytes: held.get(name)! })));
  const room = (await freeBytes(session)) + freedBytes;
  const needed = storageBytes([...write, ...lockFiles]);
  if (needed > room) {
    throw new Failure(
      `Storage on ${session.name} has room for ${room} bytes, and this needs ${needed}. ` +
        `Nothing was changed. Erase files that you do not need: require("Storage").list() shows them`,
    );
  }
  await requireRoomForLog(session, board, storageBytes(write) - freedBytes);
  return { write, remove };
}

/** Calls `reset` or `load`, and waits until the old variables have gone. */
async function restart(session: Session, call: "reset" | "load"): Promise<void> {
  await session.evaluate("global.varveOld=1");
  const isRestarted = await poll(session.timeoutMs, () =>
    session.evaluate<boolean>(`!global.varveOld||(setTimeout(${call},1),false)`),
  );
  if (!isRestarted)
    throw new Failure(`${session.name} does not restart. Switch it off and on, then flash again`);
}

/** Closing the store keeps the rows that are still in RAM. */
async function stopLogger(session: Session, say: FlashOptions["say"]): Promise<void> {
  try {
    await runJob(session, "global.varve&&varve.stop?varve.stop(done):done()");
  } catch (error) {
    if (!(error instanceof BoardError)) throw error;
    say(`The old program could not save its last rows: ${error.message}`);
  }
}

async function upload(
  session: Session,
  files: StorageFile[],
  options: FlashOptions,
): Promise<[number, number]> {
  const total = files.reduce((sum, { bytes }) => sum + bytes.length, 0);
  const startMs = Date.now();
  let done = 0;
  const rate = (): number => Math.round((1000 * done) / Math.max(1, Date.now() - startMs));
  for (const file of files) {
    const bar = progress(file.name, total, "B");
    await writeFile(session, file, options.chunkBytes ?? DEFAULT_CHUNK_BYTES, (bytes) =>
      bar.update(done + bytes),
    ).finally(bar.stop);
    done += file.bytes.length;
    options.say(
      `${file.name}: ${file.bytes.length} B verified (${Math.floor((100 * done) / total)}%, ${rate()} B/s)`,
    );
  }
  return [total, rate()];
}

/** A board's firmware decides how many variables it has, and that may be fewer than its kind usually has. */
async function checkMemory(
  session: Session,
  loaded: LoadedBoard,
  files: StorageFile[],
  say: FlashOptions["say"],
): Promise<void> {
  const variables = (await memoryOf(session))?.total;
  if (!variables) return;
  say(`It has ${variables} variables`);
  const target = { ...loaded.target, title: "board like this one", variables };
  const warning = variables < loaded.target.variables && ramWarning({ ...loaded, target }, files);
  if (warning) say(warning);
}

/** In deep sleep a console on a serial port hears nothing, and the board could not be reached that way again. */
async function keptAwake(
  session: Session,
  loaded: LoadedBoard,
  files: StorageFile[],
  say: FlashOptions["say"],
): Promise<StorageFile[]> {
  if (loaded.board.deepSleep || !(await deepSleeps(loaded))) return files;
  if (!(await loggerState(session)).console.startsWith("Serial")) return files;
  say("Its console is on a serial port, so it will not deep-sleep. To overrule that, give deepSleep: true");
  const bootFile = await buildBootFile({ ...loaded, board: { ...loaded.board, deepSleep: false } });
  return files.map((file) => (file.name === bootFile.name ? bootFile : file));
}

/** Logging is sound, so a program that has not changed can be left running. */
async function isSound(session: Session): Promise<boolean> {
  if (!(await loggerState(session)).isOpen || (await lackOfMemory(session))) return false;
  return !(await hasRestartedForMemory(session)) && !Object.keys(await faultsOf(session)).length;
}

/** The old program's trouble is not the new one's. It is shown once more, and stays in the counts. */
async function passOnTrouble(session: Session, say: FlashOptions["say"]): Promise<void> {
  if (!(await session.evaluate("!!(global.varve&&varve.store&&varve.inspect)"))) return;
  try {
    for (const problem of await acknowledgeTrouble(session)) say(`Before this: ${printable(problem)}`);
  } catch (error) {
    // It stays a problem, and status will show it.
    if (!(error instanceof BoardFault)) throw error;
  }
}

/** The same board file, built for plain chunks. */
async function flashWithoutKernel(
  session: Session,
  loaded: LoadedBoard,
  files: StorageFile[],
  options: FlashOptions,
  reason: string,
): Promise<Flashed> {
  options.say(
    `The native kernel is left out, because ${reason}. Logging is slower and takes more room. ` +
      `To skip this test, put "kernel: false" in the board file`,
  );
  const secrets = files.filter(({ name }) => isSecretFile(name));
  // The room that counts is what this board has.
  const target = { ...loaded.target, storageBytes: Infinity };
  const room = await roomForProgram(session);
  for (const queries of new Set([loaded.board.queries, false])) {
    const plain = { ...loaded, target, board: { ...loaded.board, kernel: false, queries } };
    const plainFiles = [...secrets, ...(await buildBoard(plain))];
    if (storageBytes(plainFiles) > room) continue;
    if (queries !== loaded.board.queries)
      options.say("On-board queries are left out too, for lack of Storage");
    return install(session, plain, plainFiles, options);
  }
  throw new Failure(
    `${session.name} cannot run the native kernel, and without it the program does not fit in ${room} bytes of Storage. ` +
      `Update its Espruino, or shorten the board file, then flash it again`,
  );
}

/** Free Storage, with what a program of Varve's takes now. */
async function roomForProgram(session: Session): Promise<number> {
  let room = await freeBytes(session);
  for (const name of [BOOT_FILE, ...(await ownModules(session))]) {
    const held = await heldFile(session, name);
    if (held) room += storageBytes([{ bytes: held }]);
  }
  return room;
}

export async function flashBoard(
  session: Session,
  loaded: LoadedBoard,
  files: StorageFile[],
  options: FlashOptions,
): Promise<Flashed> {
  const { type, version } = await identify(session, loaded);
  if (type === NODE_BOARD)
    throw new Failure(
      `${session.name} is a virtual board without an interpreter. Start it with --engine espruino`,
    );
  options.say(`${session.name} is ${withArticle(type)} board with Espruino ${version}`);
  const objection = hasKernel(loaded.board) && (await kernelObjection(session));
  return objection
    ? flashWithoutKernel(session, loaded, files, options, objection)
    : install(session, loaded, files, options);
}

async function install(
  session: Session,
  loaded: LoadedBoard,
  files: StorageFile[],
  options: FlashOptions,
): Promise<Flashed> {
  files = await keptAwake(session, loaded, files, options.say);
  const lock = await planLock(session, loaded.board, options.lock);
  const { write, remove } = await plan(session, loaded, files, lock.write ? [lock.write] : []);
  await checkMemory(session, loaded, files, options.say);
  const isRunning = !write.length && !lock.remove.length && (await isSound(session));
  if (write.length) await passOnTrouble(session, options.say);
  // Before the store closes, so that rows from an unset clock still get their times.
  await setClock(session);
  if (!isRunning) {
    await stopLogger(session, options.say);
    // Ahead of the upload, so that a cut in it leaves the board locked.
    if (options.lock) await putLockOn(session, lock, options.lock);
    if (loaded.target.isWatch) {
      await keepServiceDown(session);
      if (!write.length) write.push(files.at(-1)!);
    }
    // Running code points into Storage, which is about to change.
    await restart(session, "reset");
  }
  for (const name of remove) await eraseFile(session, name);
  // The kernel goes first and is tried at once, while no boot file could start it.
  const kernel = write.filter(({ name }) => name === KERNEL_FILE);
  const [kernelBytes] = await upload(session, kernel, options);
  if (write.length && hasKernel(loaded.board)) {
    const fault = await kernelFault(session);
    if (fault) return flashWithoutKernel(session, loaded, files, options, fault);
    options.say("The native kernel has passed its test");
  }
  const others = write.filter((file) => !kernel.includes(file));
  const [otherBytes, bytesPerSecond] = await upload(session, others, options);
  if (loaded.target.isWatch) await ensureBootCode(session, options.say);
  if (!options.lock && lock.remove.length) await takeLockOff(session, lock);

  const logins = session.logins;
  let thrown: string | undefined;
  session.onReport = (line) =>
    line.startsWith("Uncaught") ? (thrown ??= line) : options.say(`The board says: ${line}`);
  const sinceMs = isRunning ? undefined : (await loggerState(session)).timeMs;
  if (!isRunning) await restart(session, "load");
  try {
    await confirmLogging(session, loaded.board, options.say, sinceMs);
  } catch (error) {
    if (error instanceof BoardError) throw explained(error, `${session.name} cannot log`);
    throw thrown
      ? new Failure(`The program is installed, but fails as it starts: ${thrown}. Correct the board file`)
      : error;
  }
  if (options.lock && !isRunning && session.logins === logins) {
    throw new Failure(
      `${session.name} is logging, but did not lock itself as it started. Let go of its button, and switch it off and on`,
    );
  }
  if (!options.lock && hasBluetooth(loaded.board.target))
    options.say('The board is open: anyone in Bluetooth range can read or clear it. "lock: true" closes it');
  else if (!options.lock && lock.remove.length) options.say("The board's lock is removed");
  const names = files.map(({ name }) => name);
  const written = write.map(({ name }) => name);
  return {
    written,
    kept: names.filter((name) => !written.includes(name)),
    removed: remove.filter((name) => !names.includes(name)),
    bytes: kernelBytes + otherBytes,
    bytesPerSecond,
    kernel: hasKernel(loaded.board),
  };
}
