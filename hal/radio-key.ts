// @module varve-keyed optional
// A board's copy of the network's key. It shares a Storage file with the tally of the blocks of stamps that have
// been used, so that neither can outlast the other.
import { type Aes, ccm } from "./ccm.ts";
import { fault } from "./errors.ts";
import { type Bytes, E } from "./natives.ts";
import { type Identity, Stamp } from "./radio-guard.ts";

/** @public */
export interface KeyStorage {
  read(name: string): Bytes | undefined;
  /** At offset 0 it makes the file anew, `size` long. Elsewhere it writes to what is still erased. */
  write(name: string, data: Bytes, offset: number, size?: number): unknown;
  erase(name: string): void;
}

/** With "0" or "1". When one's tally is full, the other takes over. */
export const KEY_FILE = "varve-secret-net";

/** Offsets. Numbers are 32 bits, low byte first. */
export const enum KeyFile {
  Key = 0,
  Installation = 16,
  /** The block that the first slot stands for. */
  FirstBlock = 24,
  /** The CRC-32 of all before it. */
  Check = 28,
  /** One for each block. It is written before the block is used, and unused while it is erased. */
  Slots = 32,
  SlotBytes = 4,
  Bytes = 256,
}
const ERASED = "\xff\xff\xff\xff";

const word = (number: number): Bytes => E.toString(new Uint32Array([number]).buffer);

/** `start` is all that comes before `KeyFile.FirstBlock`. */
export function keyFileHead(start: Bytes, firstBlock: number): Bytes {
  const head = start + word(firstBlock);
  return head + word(E.CRC32(head));
}

/** Throws NOT_FOUND without a key. Each block costs one write of four bytes, and every 56th a new file. */
export function storedIdentity(storage: KeyStorage, aes: Aes): Identity {
  /** -1 if the file is absent or torn. */
  function firstBlock(side: number): number {
    const file = storage.read(KEY_FILE + side) || "";
    if (file.length !== KeyFile.Bytes) return -1;
    const first = new Uint32Array(E.toUint8Array(file.substr(KeyFile.FirstBlock, 4)).buffer)[0];
    return file.startsWith(keyFileHead(file.substr(0, KeyFile.FirstBlock), first)) ? first : -1;
  }

  let side = firstBlock(1) > firstBlock(0) ? 1 : 0;
  if (firstBlock(side) < 0) throw fault("NOT_FOUND", "the network's key. Run varve flash");
  // A copy, because what is read from Storage points into it, and the file may go.
  const start = E.toString(E.toUint8Array(storage.read(KEY_FILE + side)!.substr(0, KeyFile.FirstBlock)));

  function nextBlock(): number {
    const slot = (at: number): Bytes => storage.read(KEY_FILE + side)!.substr(at, KeyFile.SlotBytes);
    const file = storage.read(KEY_FILE + side) || "";
    // From the end, because a slot whose writing was cut may look erased only later.
    let at: number = KeyFile.Bytes;
    while (at > KeyFile.Slots && file.endsWith(ERASED, at)) at -= KeyFile.SlotBytes;
    const block = firstBlock(side) + (at - KeyFile.Slots) / KeyFile.SlotBytes;
    if (at === KeyFile.Bytes) {
      storage.write(KEY_FILE + (1 - side), keyFileHead(start, block), 0, KeyFile.Bytes);
      if (firstBlock(1 - side) === block) side = 1 - side;
      at = KeyFile.Slots;
    }
    const isSound = firstBlock(side) >= 0 && block < Stamp.Blocks && slot(at) === ERASED;
    if (isSound) {
      // It goes before the block is used, or losing the newer file would bring back the older tally.
      storage.erase(KEY_FILE + (1 - side));
      storage.write(KEY_FILE + side, word(0), at);
    }
    if (!isSound || slot(at) !== word(0)) throw fault("DAMAGED", "the network's key. Run varve flash");
    return block;
  }

  return {
    cipher: ccm(aes, start.substr(KeyFile.Key, KeyFile.Installation)),
    installation: start.substr(KeyFile.Installation, Stamp.InstallationBytes),
    nextBlock: nextBlock,
  };
}
