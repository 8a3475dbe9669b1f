// Whether a board's Storage has room for the log as well as the program.
import { LEAST_BYTES } from "../../hal/internal-layout.ts";
import { storageBytes, type StorageFile } from "../build/storage-file.ts";
import { Failure } from "../cli/errors.ts";
import { withArticle } from "../cli/words.ts";
import type { Board } from "./define.ts";
import type { LoadedBoard } from "./load.ts";
import { chipOptions, isInternal } from "./wiring.ts";

/** Espruino does not compact for a file that would only just fit. */
const MARGIN_BYTES = 4096;
/** The figure is part of the program, and another may be longer. */
const DIGITS_BYTES = 8;

/** What the log needs of Storage: nothing, if it is on a chip. */
export const logBytes = ({ flash }: Board): number => (isInternal(flash) ? flash.bytes + MARGIN_BYTES : 0);

/** The remedy for a log that lacks `missingBytes`. */
export function shrinkAdvice(board: Board, missingBytes: number): string {
  const most = chipOptions(board).bytes! - missingBytes - DIGITS_BYTES;
  const spoolBytes = chipOptions(board).spoolBytes!;
  return most >= LEAST_BYTES
    ? `give flash.bytes at most ${most + spoolBytes}`
    : `wire on a chip: even the smallest log, of ${LEAST_BYTES + spoolBytes} bytes, lacks ${LEAST_BYTES - most}`;
}

export function checkRoomForLog({ path, board, target }: LoadedBoard, files: StorageFile[]): void {
  const missingBytes = storageBytes(files) + logBytes(board) - target.storageBytes;
  if (!logBytes(board) || missingBytes <= 0) return;
  throw new Failure(
    `${path}: target is ${withArticle(target.title)} with ${target.storageBytes} bytes of Storage. The program needs ` +
      `${storageBytes(files)} and the log ${logBytes(board)}, so ${missingBytes} are missing. ` +
      `To fit, ${shrinkAdvice(board, missingBytes)}`,
  );
}
