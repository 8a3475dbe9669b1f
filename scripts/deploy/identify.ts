import type { LoadedBoard } from "../board/load.ts";
import { MINIMUM_FIRMWARE } from "../build/storage-file.ts";
import { Failure } from "../cli/errors.ts";
import { withArticle } from "../cli/words.ts";
import type { Session } from "../link/session.ts";

/** A Linux build, as `varve virtual` runs, stands in for any target. */
const VIRTUAL_BOARD = "LINUX";
/** The virtual board that runs in Node, and so has no Storage. */
export const NODE_BOARD = "NODE";

function release(version: string): number {
  const [, major, minor] = /^(\d+)v(\d+)/.exec(version) ?? [];
  return Number(major) * 1000 + Number(minor);
}

/** Fails unless the board is the one that the file is for. */
export async function identify(
  session: Session,
  { board, path }: LoadedBoard,
): Promise<{ type: string; version: string }> {
  const tag = session.nextTag();
  // Not `evaluate`, which needs a checksum that old and cut-down firmware lacks. Two equal answers stand in for it.
  const answer = new RegExp(`${tag}<([\\w.-]+) ([\\w.-]+) (true|false)>[^]*${tag}<\\1 \\2 \\3>`);
  const [, type, version, hasCrc] = await session.ask<string[]>({
    line: () => `[0,0].forEach(function(){print("${tag}<"+process.env.BOARD,process.version,!!E.CRC32+">")})`,
    take(heard) {
      const result = answer.exec(heard);
      return result && !result.includes("undefined") ? { result } : undefined;
    },
  });
  if (![board.target, VIRTUAL_BOARD, NODE_BOARD].includes(type)) {
    throw new Failure(
      `${session.name} is ${withArticle(type)}, but ${path} has target "${board.target}". Correct one or the other`,
    );
  }
  if (!(release(version) >= release(MINIMUM_FIRMWARE)) || hasCrc !== "true") {
    throw new Failure(
      `${session.name} runs Espruino ${version}${hasCrc === "true" ? "" : " without E.CRC32"}. ` +
        `Update it to a full build of ${MINIMUM_FIRMWARE} or later`,
    );
  }
  return { type, version };
}
