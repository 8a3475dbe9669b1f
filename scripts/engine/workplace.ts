// A temporary folder in which the interpreter runs, with its Storage and its pipes to the host.
import { execFileSync, spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { constants, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { HEADER_BYTES, storageBytes, type StorageFile } from "../build/storage-file.ts";
import { Failure } from "../cli/errors.ts";
import { Pipe } from "./frames.ts";
import { requireInterpreter, type InterpreterSize } from "./interpreter.ts";

export type StoredFile = Pick<StorageFile, "name" | "bytes">;

const STORAGE_FILE = "espruino.flash";
const STORAGE_BYTES = 256 * 1024;
const NAME_OFFSET = 4;

function storageImage(files: StoredFile[]): Buffer {
  if (storageBytes(files) > STORAGE_BYTES)
    throw new Failure("The files do not fit in the interpreter's Storage");
  const image = Buffer.alloc(STORAGE_BYTES, 0xff);
  let at = 0;
  for (const file of files) {
    image.fill(0, at, at + HEADER_BYTES).writeUInt32LE(file.bytes.length, at);
    image.write(file.name, at + NAME_OFFSET, "latin1");
    file.bytes.copy(image, at + HEADER_BYTES);
    at += storageBytes([file]);
  }
  return image;
}

/** What the interpreter printed after its greeting. */
export const withoutBanner = (printed: string): string =>
  printed.replace(/^[^]*?espruino\.com\/Donate\s*/, "").replaceAll("\r", "");

/** One life of the interpreter, from power-on. */
export interface Boot {
  child: ChildProcessWithoutNullStreams;
  fromGuest: Socket;
  toGuest: Socket;
  /** Resolves once the process has gone and its output has been read. */
  ended: Promise<void>;
}

export class Workplace {
  private readonly interpreter: string;
  readonly folder: string;
  private latest?: Boot;

  constructor(files: StoredFile[], size?: InterpreterSize) {
    this.interpreter = requireInterpreter(size);
    const image = storageImage(files);
    this.folder = mkdtempSync(join(tmpdir(), "varve-engine-"));
    writeFileSync(join(this.folder, STORAGE_FILE), image);
    process.once("exit", this.remove);
  }

  /** The last boot must have ended. Storage carries over. A `detached` one does not get the terminal's Ctrl-C. */
  boot(args: string[], detached = false, launcher: string[] = []): Boot {
    const paths = [Pipe.ToHost, Pipe.ToGuest].map((name) => join(this.folder, name));
    // New pipes, so that nothing that a killed interpreter left unread reaches this one.
    for (const path of paths) rmSync(path, { force: true });
    execFileSync("mkfifo", paths);
    // Holding both ends of each keeps it open while a reset() closes and reopens the guest's.
    const [fromFd, toFd] = paths.map((path) => openSync(path, constants.O_RDWR | constants.O_NONBLOCK));
    const fromGuest = new Socket({ fd: fromFd, readable: true, writable: false });
    const toGuest = new Socket({ fd: toFd, readable: false, writable: true });

    const [command, ...rest] = [...launcher, this.interpreter, ...args];
    const child = spawn(command, rest, { cwd: this.folder, detached });
    // Input that arrives as the interpreter ends has nowhere to go, and `ended` tells of that.
    child.stdin.on("error", () => {});
    const ended = new Promise<void>((resolve, reject) => {
      child.once("close", () => resolve());
      child.once("error", (error) => reject(new Failure(`Cannot run ${this.interpreter}: ${error.message}`)));
    }).finally(() => {
      fromGuest.destroy();
      toGuest.destroy();
    });
    return (this.latest = { child, fromGuest, toGuest, ended });
  }

  readonly remove = (): void => {
    process.off("exit", this.remove);
    this.latest?.child.kill("SIGKILL");
    rmSync(this.folder, { recursive: true, force: true });
  };
}
