// What a board needs but no board file or build may hold. `flash` alone obtains it, and writes it to Storage.
import { storageBytes, type StorageFile } from "../build/storage-file.ts";
import type { Board } from "./define.ts";
import type { LoadedBoard } from "./load.ts";
import { longestLockScript } from "./lock.ts";
import { NETWORK_KEY } from "./network-key.ts";

interface Secret {
  /** Its Storage file. Named like a module, it is removed like one when the board no longer wants it. */
  file: `varve-secret-${string}`;
  mostBytes: number;
  isWanted(board: Board): boolean;
  /** Runs before the board is touched. What it throws must not show the secret. */
  obtain(loaded: LoadedBoard): Promise<Buffer> | Buffer;
}

const SECRETS: Secret[] = [NETWORK_KEY];

export const isSecretFile = (name: string): boolean => SECRETS.some(({ file }) => file === name);

const wantedBy = (board: Board): Secret[] => SECRETS.filter((secret) => secret.isWanted(board));

export async function secretFiles(loaded: LoadedBoard): Promise<StorageFile[]> {
  const files: StorageFile[] = [];
  for (const secret of wantedBy(loaded.board))
    files.push({ name: secret.file, code: "", bytes: await secret.obtain(loaded) });
  return files;
}

/** The Storage that a build must leave free. A new lock is written before the old one goes, so it counts twice. */
export function secretBytes(board: Board): number {
  const lengths = wantedBy(board).map(({ mostBytes }) => mostBytes);
  if (board.lock) lengths.push(...Array<number>(2).fill(longestLockScript(board).length));
  return storageBytes(lengths.map((length) => ({ bytes: { length } })));
}
