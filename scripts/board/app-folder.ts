// A watch's build as an app of the App Loader: a folder to put in its apps/.
import { MINIMUM_FIRMWARE, type StorageFile } from "../build/storage-file.ts";
import type { Board } from "./define.ts";
import { iconPng } from "./watch-icon.ts";
import { APP, DATA_FILES, INFO_FILE } from "./watch.ts";

/** The App Loader rewrites a file whose address ends in .js, and these are packed already. */
const addressOf = (name: string): string => `${name}.bin`;

/** The folder's files by name. The App Loader writes the launcher's entry itself. */
export function appFolder(files: StorageFile[], board: Board): Map<string, string | Buffer> {
  const stored = files.filter(({ name }) => name !== INFO_FILE);
  const channels = Object.values(board.streams).flatMap((stream) => Object.keys(stream.channels ?? {}));
  const metadata = {
    ...APP,
    author: "Varve",
    description: `Logs ${channels.join(", ") || "data"} in the background, and charts the last day. Removing it erases its log.`,
    icon: "app.png",
    tags: "tool,health",
    supports: [board.target],
    requires_firmware: MINIMUM_FIRMWARE,
    storage: stored.map(({ name }) => ({ name, url: addressOf(name) })),
    data: DATA_FILES.map((name) => (name.includes("*") ? { wildcard: name } : { name })),
  };
  return new Map<string, string | Buffer>([
    ["metadata.json", JSON.stringify(metadata, null, 2) + "\n"],
    ["ChangeLog", `${APP.version}: Built from a board file\n`],
    ["app.png", iconPng()],
    // Its checks parse a file whose name ends in .js, so those go as text.
    ...stored.map(({ name, code, bytes }): [string, string | Buffer] => [
      addressOf(name),
      name.endsWith(".js") ? code : bytes,
    ]),
  ]);
}
