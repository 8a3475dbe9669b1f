// The part of Espruino's Storage module that Varve uses. Every name here is the interpreter's.
import type { Bytes } from "./natives.ts";

/** Each call blocks. A file's place can change between any two of them, so only its name is ever kept. */
export interface Storage {
  /** Nothing if there is no such file. What lies past the file's end is left out. */
  read(name: string, offset: number, length: number): Bytes | undefined;
  /**
   * At offset 0 it makes the file anew, with `size` bytes that are erased beyond `data`, and compacts Storage if it
   * must. At any other offset the bytes must still be erased. Throws if it cannot write.
   */
  write(name: string, data: Bytes, offset: number, size?: number): void;
  /** The file's space is rubbish until the next compaction. */
  erase(name: string): void;
  list(): string[];
}

/** What Storage adds to each file. */
export const FILE_HEADER_BYTES = 32;

/**
 * A function that makes a file anew, and fails in silence. That may compact Storage, so it lies in RAM and sees only
 * globals: compaction moves code from under whatever is running, and on a watch it draws by the name `g`.
 */
export function fileMaker(storage: Storage, name: string, data: Bytes, size: number): () => void {
  return new Function("s", "n", "d", "z", "try{s.write(n,d,0,z)}catch(e){}").bind(
    null,
    storage,
    name,
    data,
    size,
  );
}
