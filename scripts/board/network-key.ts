// What a board file with a network's key needs: AES on the board, the keyed radio in its code, and the key's file.
import { dirname, join, resolve } from "node:path";
import { KEY_FILE, KeyFile } from "../../hal/radio-key.ts";
import { HEADER_BYTES } from "../build/storage-file.ts";
import { PACKAGE_ROOT } from "../build/manifest.ts";
import { UsageError } from "../cli/errors.ts";
import { withArticle } from "../cli/words.ts";
import { newKeyFile, readKey, writeNewKey } from "../net/key.ts";
import type { Board, TargetName } from "./define.ts";
import { loadBoard, type LoadedBoard } from "./load.ts";
import { TARGETS } from "./targets.ts";

const [KEYED, PLAIN] = ["varve-keyed", "varve-net-uart"];
/** Those whose Espruino is built with `AES.encrypt`. */
const WITH_AES: TargetName[] = ["PICO_R1_3", "ESPRUINOWIFI", "ESP32", "PUCKJS"];

const keyOf = ({ net }: Board): string | undefined => (typeof net === "object" ? net.key : undefined);

/** Beside the board file. For one of Varve's own, in the working directory. */
function keyPathOf({ path, board }: LoadedBoard): string | undefined {
  const key = keyOf(board);
  return key && resolve(dirname(path) === join(PACKAGE_ROOT, "boards") ? "." : dirname(path), key);
}

/** `required` is what the board's code loads by name. A file that names a key must never talk in the clear. */
export function checkKeyed(board: Board, required: string[]): void {
  if (!keyOf(board)) {
    if (!required.includes(KEYED)) return;
    throw new UsageError(`require("${KEYED}") needs a key. Give the board file net: { key: "network.key" }`);
  }
  if (!WITH_AES.includes(board.target)) {
    throw new UsageError(
      `net.key needs AES.encrypt, which Espruino on ${withArticle(TARGETS[board.target].title)} does not have. ` +
        `Use one of: ${WITH_AES.join(", ")}`,
    );
  }
  if (required.includes(PLAIN) || !required.includes(KEYED))
    throw new UsageError(
      `net.key is used only by require("${KEYED}").connect. Call that, and not "${PLAIN}"`,
    );
}

/** For a new board file. A key that is there already is the network's, and stays. */
export async function supplyKey(boardFile: string, say: (line: string) => void): Promise<void> {
  const path = keyPathOf(await loadBoard(resolve(boardFile)));
  if (!path) return;
  say(
    writeNewKey(path) ? `Made the network's key, ${path}. Keep it secret.` : `The network's key is ${path}.`,
  );
}

export const NETWORK_KEY = {
  file: `${KEY_FILE}0` as const,
  /** For a moment the board holds two. */
  mostBytes: 2 * KeyFile.Bytes + HEADER_BYTES,
  isWanted: (board: Board): boolean => !!keyOf(board),
  obtain: (loaded: LoadedBoard): Buffer => newKeyFile(readKey(keyPathOf(loaded)!)),
};
