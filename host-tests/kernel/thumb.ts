// Makes calls on the kernel's source, notes them, and has the Thumb code make the same calls under qemu.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync, openSync, closeSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { GATE_BYTES } from "../../firmware/kernel/bridge/native.ts";
import { KERNEL_PATH } from "../../scripts/kernel/file.ts";
import { entriesOf, kernelFiles } from "../../scripts/kernel/source.ts";
import { COMPILER, EMULATOR } from "./tools.ts";

export const ENTRIES = entriesOf(
  kernelFiles().map((path) =>
    ts.createSourceFile(path, readFileSync(path, "utf8"), ts.ScriptTarget.Latest, true),
  ),
).map((entry) => entry.name!.text);

/** runner.c's numbers for the glue's `append` and `makePiece`. */
export const APPEND = 1000;
export const PIECE = 1001;
const ARGUMENTS = 3;
const HANG_MS = 100_000;

type Argument = number | Float64Array | Uint16Array | Uint8Array;

interface Call {
  name: string;
  request: Buffer;
  /** The answer, and then each array's bytes. */
  reply: Buffer;
  comparedBytes: number;
}

const bytesOf = (given: Argument[]): Uint8Array[] =>
  given.flatMap((array) =>
    typeof array === "number" ? [] : new Uint8Array(array.buffer, array.byteOffset, array.byteLength),
  );
const words = (...numbers: number[]): Uint8Array => new Uint8Array(Int32Array.from(numbers).buffer);

export function buildRunner(folder: string): void {
  const source = fileURLToPath(new URL("runner.c", import.meta.url));
  execFileSync(COMPILER, ["-O1", "-static", "-Wall", "-Werror", source, "-o", join(folder, "runner")]);
}

export class Trial {
  readonly calls: Call[] = [];
  /** The Thumb code makes each call this many times more, on what it has itself left, and must stay in bounds. */
  repeats = 0;

  call<Given extends Argument[]>(entry: (...given: Given) => number, ...given: Given): number {
    if (!ENTRIES.includes(entry.name)) throw new Error(`${entry.name} is no entry`);
    return this.note(entry.name, ENTRIES.indexOf(entry.name), given, () => entry(...given));
  }

  /** `model` does in Node what the Thumb code is to do when it is entered at `entry`. */
  note(name: string, entry: number, given: Argument[], model: () => number): number {
    const shapes = Array.from({ length: ARGUMENTS }, (_, at) => given[at] ?? 0).flatMap((argument) =>
      typeof argument === "number" ? [argument, -1] : [argument.length, argument.byteLength],
    );
    const request = Buffer.concat([words(entry, this.repeats, ...shapes), ...bytesOf(given)]);
    const answer = model();
    this.calls.push({
      name,
      request,
      reply: Buffer.concat([words(answer), ...bytesOf(given)]),
      comparedBytes: Infinity,
    });
    return answer;
  }

  /** The last call met a number of over 53 bits, which a double rounds and an integer does not. Only its bounds count. */
  excuseLast(): void {
    this.calls.at(-1)!.comparedBytes = 0;
  }

  /** Of the last call, only the answer and its first array count. */
  compareOnly(first: Float64Array): void {
    this.calls.at(-1)!.comparedBytes = Int32Array.BYTES_PER_ELEMENT + first.byteLength;
  }

  /** The first few calls that came out otherwise as Thumb code. Throws if one left its arrays. */
  differences(folder: string): string[] {
    const requests = join(folder, "requests");
    writeFileSync(requests, Buffer.concat(this.calls.map(({ request }) => request)));
    const input = openSync(requests, "r");
    const run = spawnSync(EMULATOR, [join(folder, "runner"), KERNEL_PATH, String(GATE_BYTES)], {
      stdio: [input, "pipe", "pipe"],
      maxBuffer: Infinity,
      timeout: HANG_MS,
    });
    closeSync(input);
    if (run.status !== 0) {
      const name = this.calls[Number(/^call (\d+)/.exec(String(run.stderr))?.[1])]?.name;
      throw new Error(`${name ?? "The runner"}: ${run.error ?? run.stderr}`);
    }
    let at = 0;
    return this.calls
      .flatMap(({ name, reply, comparedBytes }, number) => {
        const given = run.stdout.subarray(at, (at += reply.length));
        if (given.subarray(0, comparedBytes).equals(reply.subarray(0, comparedBytes))) return [];
        const first = reply.findIndex((byte, place) => byte !== given[place]);
        const [node, thumb] = [reply, given].map((bytes) => bytes.toString("hex", first, first + 8));
        return `${name}, call ${number}, byte ${first} of the reply: ${node} in Node, ${thumb} in Thumb`;
      })
      .slice(0, 5);
  }
}
