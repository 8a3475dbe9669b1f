// Keeps the log's files in the host's model of Storage, as a chip's content is kept: the interpreter's own has 256 KiB.
import type { Chip } from "../../hal/fake/chips.ts";
import { Breach, PowerCut } from "../../hal/fake/chips.ts";
import { StorageChip } from "../../hal/fake/storage-chip.ts";
import { E } from "../../hal/natives.ts";
import type { Handlers } from "./serve.ts";

const PRELUDE = `(function (load, call) {
  var storage = load("Storage"), read = storage.read, write = storage.write, erase = storage.erase;
  var list = storage.list, getStats = storage.getStats;
  function isHosted(name) { return /^varve\\.(log\\d+|new)$/.test(name); }
  storage.read = function (name, offset, length) {
    return isHosted(name) ? call("$read", [name, offset | 0, length | 0]) : read(name, offset, length);
  };
  storage.write = function (name, data, offset, size) {
    if (!isHosted(name)) return write(name, data, offset, size);
    var refusal = call("$write", [name, btoa(data), offset | 0, size]);
    if (refusal) throw new Error(refusal);
  };
  storage.erase = function (name) { isHosted(name) ? call("$erase", name) : erase(name); };
  storage.list = function (pattern, filter) {
    return list(pattern, filter).concat(call("$list").filter(function (name) { return !pattern || pattern.test(name); }));
  };
  storage.getStats = function () {
    var stats = getStats();
    stats.freeBytes += call("$room");
    return stats;
  };
  global.require = function (name) { return name == "Storage" ? storage : load(name); };
})(require, global.hostCall || harness.call);`;

/** What to add to a run on the interpreter. Nothing, unless `chip` is a board's own Storage. */
export function hostedStorage(chip?: Chip): { prelude: string; handlers: Handlers } {
  if (!(chip instanceof StorageChip)) return { prelude: "", handlers: {} };
  const { storage } = chip;
  const handlers = {
    $read([name, offset, length]: [string, number, number]): Uint8Array | undefined {
      const text = storage.read(name, offset, length || chip.bytes);
      return text === undefined ? text : E.toUint8Array(text);
    },
    $write([name, data, offset, size]: [string, string, number, number | null]): string | undefined {
      try {
        storage.write(name, atob(data), offset, size ?? undefined);
      } catch (error) {
        if (error instanceof Breach || error instanceof PowerCut) throw error;
        return (error as Error).message;
      }
    },
    $erase: storage.erase,
    $list: storage.list,
    $room: () => chip.bytes - chip.heldBytes(),
  };
  return { prelude: PRELUDE, handlers };
}
