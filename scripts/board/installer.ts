// One script that installs a build, for the Web IDE or the `espruino` command to send.
import { E } from "../../hal/natives.ts";
import { MINIMUM_FIRMWARE, storageBytes, type StorageFile } from "../build/storage-file.ts";
import { withArticle } from "../cli/words.ts";
import type { LoadedBoard } from "./load.ts";
import { logBytes } from "./room.ts";
import { STAND_IN_BOOT } from "./watch.ts";

/** A line stays well inside a board's input buffer. */
const CHUNK_BYTES = 384;

/**
 * Nobody acknowledges a line, so the boot file is written only once every other file has read back right.
 * A logger that is running is given up as in a power cut, except that a watch first stores what it has spooled.
 */
export function installScript(files: StorageFile[], { board, target }: LoadedBoard): string {
  const boot = files.at(-1)!;
  const others = files.slice(0, -1);
  const checksums = Object.fromEntries(others.map(({ name, bytes }) => [name, E.CRC32(bytes)]));
  const chunks = others.flatMap(({ name, bytes }) =>
    Array.from({ length: Math.ceil(bytes.length / CHUNK_BYTES) }, (_, chunk) => {
      const at = chunk * CHUNK_BYTES;
      return `varveInstall.put("${name}", ${at}, ${bytes.length}, "${bytes.toString("base64", at, at + CHUNK_BYTES)}");`;
    }),
  );
  const bootChunks = boot.bytes.toString("base64").match(new RegExp(`.{1,${(CHUNK_BYTES / 3) * 4}}`, "g"))!;
  const [major, minor] = MINIMUM_FIRMWARE.split("v").map(Number);
  const standIn = `if (!storage.read("${STAND_IN_BOOT.name}")) storage.write("${STAND_IN_BOOT.name}", atob("${STAND_IN_BOOT.bytes.toString("base64")}"));`;
  return `// Installs Varve on ${withArticle(target.title)}. Send it to the board's RAM, not to its flash.
var varveInstall = (function (storage) {
  var version = process.version.split("v"), stats = storage.getStats && storage.getStats(), self = { boot: "", checked: 0 };
  var old = storage.list(/^varve(-[a-z0-9]+)*$/).concat(${JSON.stringify(files.map(({ name }) => name).filter((name) => !/^varve(-|$)/.test(name)))});
  var room = stats && stats.freeBytes + stats.trashBytes;
  old.concat(storage.list(/^varve\\.log\\d+$/), "varve.new").forEach(function (name) { room += (storage.read(name) || "").length; });
  if (["${board.target}", "LINUX"].indexOf(process.env.BOARD) < 0) self.refusal = "this is not ${withArticle(target.title)}";
  else if (!E.CRC32 || 1000 * version[0] + parseInt(version[1], 10) < ${1000 * major + minor}) self.refusal = "it needs a full build of Espruino ${MINIMUM_FIRMWARE} or later";
  else if (room < ${storageBytes(files) + logBytes(board)}) self.refusal = "Storage lacks " + (${storageBytes(files) + logBytes(board)} - room) + " bytes";
  else {
    if (global.varve && varve.store) varve.stop();
    clearTimeout();
    E.removeAllListeners("kill");
    old.reverse().forEach(function (name) { storage.erase(name); });
  }
  self.put = function (name, at, size, data) { if (!self.refusal) storage.write(name, atob(data), at, size); };
  self.check = function (name, crc) {
    self.checked++;
    if (!self.refusal && E.CRC32(storage.read(name) || "") !== crc) self.refusal = name + " did not arrive whole. Send this again";
  };
  self.end = function (crc) {
    delete global.varveInstall;
    if (!self.refusal && (self.checked !== ${others.length} || E.CRC32(self.boot) !== crc)) self.refusal = "part of this did not arrive. Send it again";
    if (self.refusal) return print("varve: NOT installed: " + self.refusal);
    storage.write("${boot.name}", self.boot);${target.isWatch ? `\n    ${standIn}` : ""}
    print("varve: installed");
    setTimeout(load, 500);
  };
  return self;
})(require("Storage"));
${[
  ...chunks,
  ...Object.entries(checksums).map(([name, crc]) => `varveInstall.check("${name}", ${crc});`),
  ...bootChunks.map((chunk) => `varveInstall.boot += atob("${chunk}");`),
].join("\n")}
varveInstall.end(${E.CRC32(boot.bytes)});
`;
}
