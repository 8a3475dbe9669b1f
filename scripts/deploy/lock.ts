// Puts the lock on a board, changes it and takes it off, so that no cut leaves a locked board open.
import type { Board } from "../board/define.ts";
import { LOCK_MARK, lockScript, type LockSecrets, wantsPairing } from "../board/lock.ts";
import type { StorageFile } from "../build/storage-file.ts";
import { Failure } from "../cli/errors.ts";
import { newPasskey, newPassword } from "../link/password.ts";
import { literal, type Session } from "../link/session.ts";
import { eraseFile, heldFile, isSame, writeFile } from "./storage.ts";

/** Espruino runs these at every start. It runs .boot0 too, but a Bangle.js keeps rewriting that. */
const START_FILES = [".boot1", ".boot2", ".boot3"];
/** The script goes in one write. */
const CHUNK_BYTES = 384;

export async function lockSecrets(board: Board): Promise<LockSecrets | undefined> {
  if (!board.lock) return undefined;
  return { password: await newPassword(), passkey: wantsPairing(board) ? await newPasskey() : undefined };
}

interface LockPlan {
  /** Unset if the board has this lock already, or is to have none. */
  write?: StorageFile;
  remove: string[];
}

export async function planLock(session: Session, board: Board, secrets?: LockSecrets): Promise<LockPlan> {
  // A file that a cut left unwritten counts as ours.
  const owners = await session.evaluate<("nobody" | "varve" | "user")[]>(
    `${JSON.stringify(START_FILES)}.map(n=>(f=>!f?"nobody":f.startsWith(${literal(LOCK_MARK)})||f.charCodeAt(0)==255?"varve":"user")` +
      `(require("Storage").read(n)))`,
  );
  const own = START_FILES.filter((_, at) => owners[at] === "varve");
  if (!secrets) return { remove: own };

  const file = {
    name: START_FILES[owners.indexOf("nobody")],
    code: "",
    bytes: lockScript(board.target, secrets),
  };
  for (const name of own)
    if (isSame(await heldFile(session, name), file)) return { remove: own.filter((other) => other !== name) };
  if (!file.name) {
    throw new Failure(
      `The lock needs one of ${START_FILES.join(", ")}, and ${session.name} has them all. Nothing was changed. Erase one`,
    );
  }
  return { write: file, remove: own };
}

/** The new script is whole before the old one goes. After a cut between the two, one of their passwords holds. */
export async function putLockOn(
  session: Session,
  { write, remove }: LockPlan,
  { password }: LockSecrets,
): Promise<void> {
  if (write) await writeFile(session, write, CHUNK_BYTES, () => {});
  for (const name of remove) await eraseFile(session, name);
  await session.setPassword(password);
}

export async function takeLockOff(session: Session, { remove }: LockPlan): Promise<void> {
  for (const name of remove) await eraseFile(session, name);
  await session.setPassword(undefined);
}
