// A board's Storage: what it holds, and writing to it.
import { E } from "../../hal/natives.ts";
import { FILE_HEADER_BYTES } from "../../hal/storage.ts";
import type { Board } from "../board/define.ts";
import { logBytes, shrinkAdvice } from "../board/room.ts";
import type { StorageFile } from "../build/storage-file.ts";
import { Failure } from "../cli/errors.ts";
import { literal, type Session } from "../link/session.ts";

const STORAGE = 'require("Storage")';
const WRITE_TRIES = 2;

export interface HeldFile {
  length: number;
  crc: number;
}

export const isSame = (held: HeldFile | undefined, { bytes }: StorageFile): boolean =>
  held?.length === bytes.length && held.crc === E.CRC32(bytes);

export async function heldFile(session: Session, name: string): Promise<HeldFile | undefined> {
  const found = await session.evaluate<[number, number] | null>(
    `(f=>f&&[f.length,E.CRC32(f)])(${STORAGE}.read(${literal(name)}))`,
  );
  return found ? { length: found[0], crc: found[1] } : undefined;
}

/** The modules of any build of Varve. */
export const ownModules = (session: Session): Promise<string[]> =>
  session
    .evaluate<string[]>(`${STORAGE}.list(/^varve/,{sf:false})`)
    .then((names) => names.filter((name) => /^varve(-[a-z0-9]+)*$/.test(name)));

/** With what compacting would win back. */
export const freeBytes = (session: Session): Promise<number> =>
  session.evaluate(`(s=>s.freeBytes+s.trashBytes)(${STORAGE}.getStats())`);

/** Fails unless the log can grow to its full size once `moreBytes` of other files have been written. */
export async function requireRoomForLog(session: Session, board: Board, moreBytes: number): Promise<void> {
  if (!logBytes(board)) return;
  const heldBytes = await session.evaluate<number>(
    `(s=>s.list(/^varve\\.(log\\d+|new)$/).reduce((sum,n)=>sum+${FILE_HEADER_BYTES}+s.read(n).length,0))(${STORAGE})`,
  );
  const missingBytes = logBytes(board) - heldBytes + moreBytes - (await freeBytes(session));
  if (missingBytes <= 0) return;
  throw new Failure(
    `Storage on ${session.name} lacks ${missingBytes} bytes for the log. Nothing was changed. ` +
      `Erase files that you do not need, or ${shrinkAdvice(board, missingBytes)}`,
  );
}

export async function eraseFile(session: Session, name: string): Promise<void> {
  await session.evaluate(`${STORAGE}.erase(${literal(name)})`);
}

/** Each chunk is acknowledged before the next is sent. Then the file is read back and compared by checksum. */
export async function writeFile(
  session: Session,
  file: StorageFile,
  chunkBytes: number,
  onWritten: (bytes: number) => void,
): Promise<void> {
  const { name, bytes } = file;
  for (let tries = 0; tries < WRITE_TRIES; tries++) {
    for (let at = 0; at < bytes.length; at += chunkBytes) {
      const chunk = bytes.subarray(at, at + chunkBytes);
      // A repeat at 0 starts the file afresh. Anywhere else, writing twice would be an error.
      const write = at ? `s.read(n,${at},d.length)==d||s.write(n,d,${at})` : `s.write(n,d,0,${bytes.length})`;
      await session.evaluate(
        `((s,n,d)=>${write})(${STORAGE},${literal(name)},atob("${chunk.toString("base64")}"))`,
      );
      onWritten(at + chunk.length);
    }
    if (isSame(await heldFile(session, name), file)) return;
  }
  throw new Failure(
    `${name} does not read back as it was written. The board's Storage may be worn or corrupt`,
  );
}
