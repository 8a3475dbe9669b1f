import { readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { compileFunction } from "node:vm";
import { PACKAGE_ROOT } from "../build/manifest.ts";
import { UsageError } from "../cli/errors.ts";
import { bundleBoard } from "./bundle.ts";
import { completeStreams } from "./control.ts";
import type { Board } from "./define.ts";
import { TARGETS, type Target } from "./targets.ts";
import { boardMistakes } from "./validate.ts";

const BOARDS = join(PACKAGE_ROOT, "boards");

export interface LoadedBoard {
  path: string;
  board: Board;
  target: Target;
}

/** The board files that come with Varve. */
export function boardNames(): string[] {
  return readdirSync(BOARDS).flatMap((file) => (file.endsWith(".ts") ? [file.slice(0, -3)] : []));
}

export function boardPath(nameOrPath: string): string {
  if (boardNames().includes(nameOrPath)) return join(BOARDS, `${nameOrPath}.ts`);
  if (statSync(nameOrPath, { throwIfNoEntry: false })?.isFile()) return resolve(nameOrPath);
  throw new UsageError(
    `There is no board "${nameOrPath}". Give a file's path, or one of: ${boardNames().join(", ")}`,
  );
}

/** Takes what `--board` takes. Throws a UsageError that lists every mistake in the file. */
export async function loadBoard(nameOrPath: string): Promise<LoadedBoard> {
  const path = boardPath(nameOrPath);
  const code = await bundleBoard(path, { entryPoints: [path] });
  const module: { exports: { default?: unknown } } = { exports: {} };
  const require = (name: string): never => {
    throw new ReferenceError(`require("${name}") works only on the board`);
  };
  try {
    compileFunction(code, ["module", "require"], { filename: path })(module, require);
  } catch (error) {
    const fix =
      error instanceof ReferenceError
        ? '. The host runs the top level too: move board code into "setup"'
        : "";
    throw new UsageError(`${nameOrPath}: ${error instanceof Error ? error.message : error}${fix}`);
  }
  const mistakes = boardMistakes(module.exports.default);
  if (mistakes.length) throw new UsageError(`${nameOrPath}: ${mistakes.join("\n  ")}`);
  const board = module.exports.default as Board;
  completeStreams(board);
  return { path, board, target: TARGETS[board.target] };
}
