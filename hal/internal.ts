// @module varve-internal optional public
// The driver for a board's own Storage. A block is a file, from its first program until its erase.
import { boardPlatform } from "./board-platform.ts";
import type { InternalOptions } from "./driver-options.ts";
import { type Done, fault, type VarveError } from "./errors.ts";
import type { Flash } from "./flash.ts";
import {
  BLOCK_FILE,
  blockCountFor,
  LEAD,
  LEAD_BYTES,
  PAGE_BYTES,
  pagesPerBlockFor,
} from "./internal-layout.ts";
import { type Bytes, E } from "./natives.ts";
import { fileMaker, type Storage } from "./storage.ts";

declare const require: (name: "Storage") => Storage;

export function connect(options: InternalOptions): Flash {
  const platform = options.platform || boardPlatform();
  const storage = options.storage || require("Storage");
  const pagesPerBlock = pagesPerBlockFor(options.bytes);
  const blockCount = Math.min(options.blockCount || Infinity, blockCountFor(options.bytes));
  const fileBytes = LEAD_BYTES + pagesPerBlock * PAGE_BYTES;

  /** Runs `task` from a timer, with the page's file and its place in that. */
  const begin = (
    done: Done<never>,
    page: number,
    task: (name: string, at: number) => void,
    misfit?: boolean,
  ): void => {
    platform.later(() => {
      if (misfit || !(page >= 0 && page < blockCount * pagesPerBlock)) done(fault("BAD_ARGUMENT"));
      else
        task(BLOCK_FILE + Math.floor(page / pagesPerBlock), LEAD_BYTES + (page % pagesPerBlock) * PAGE_BYTES);
    }, 0);
  };

  const exists = (name: string): boolean => storage.read(name, 0, 1) !== undefined;

  /** Whatever Storage says, only what reads back counts. */
  const store = (name: string, at: number, data: Bytes): VarveError | null => {
    let refusal: unknown;
    try {
      storage.write(name, data, at);
    } catch (error) {
      refusal = error;
    }
    const stored = storage.read(name, at, data.length);
    if (stored === data) return null;
    if (stored === undefined) return fault("PROTECTED", "Storage is full");
    // With the bytes still erased, the block is not at fault: the board may be short of RAM or stack.
    const isUntouched = refusal && E.sum(E.toUint8Array(stored)) === 255 * data.length;
    return isUntouched ? fault("PROTECTED", "" + refusal) : fault("BAD_BLOCK");
  };

  /** Gives up the files of a store of another size. The engine erases block 0 only once the medium is its own. */
  const dropStrays = (): void =>
    storage.list().forEach((name) => {
      const block = +name.substr(BLOCK_FILE.length);
      if (name !== BLOCK_FILE + block) return;
      if (block >= blockCount || storage.read(name, fileBytes - 1, 2)!.length !== 1) storage.erase(name);
    });

  return {
    medium: "nor",
    pageBytes: PAGE_BYTES,
    pagesPerBlock,
    blockCount,
    corrected: 0,

    open: (done) => begin(done, 0, () => done(null)),

    read: (page, done) =>
      begin(done, page, (name, at) => {
        const stored = storage.read(name, at, PAGE_BYTES) || "";
        const bytes = new Uint8Array(PAGE_BYTES);
        if (stored.length < PAGE_BYTES) bytes.fill(255);
        if (stored) bytes.set(new Uint8Array(E.toArrayBuffer(stored)));
        done(null, bytes);
      }),

    program(page, offset, data, done) {
      const write = (name: string, at: number): void => {
        const finish = (): void => done(store(name, at + offset, E.toString(data)));
        if (!data.length) done(null);
        else if (exists(name)) finish();
        // Another program has erased the file, and with it the start of this page.
        else if (offset) done(fault("BAD_BLOCK"));
        else {
          // From a timer of its own, so that none of the logger's code is running if Storage is compacted.
          platform.later(fileMaker(storage, name, LEAD, fileBytes), 0);
          platform.later(finish, 0);
        }
      };
      begin(done, page, write, offset < 0 || offset + data.length > PAGE_BYTES);
    },

    erase: (block, done) =>
      begin(done, block * pagesPerBlock, (name) => {
        if (!block) dropStrays();
        storage.erase(name);
        done(exists(name) ? fault("PROTECTED") : null);
      }),

    sleep: () => {},
  };
}
