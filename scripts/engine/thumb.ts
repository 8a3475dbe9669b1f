// Whether an interpreter can run the kernel's Thumb code.
import { IS_ARM_LINUX } from "./arm-linux.ts";
import type { InterpreterSize } from "./interpreter.ts";
import { Workplace } from "./workplace.ts";

/** adds r0, #1; bx lr */
const ADD_ONE = String.raw`\x01\x30\x70\x47`;

/** On another processor those bytes would mean something else. On ARM, memory that may not be run ends the process. */
const PROBE = `if (${IS_ARM_LINUX}) print("answer", E.nativeCall(1, "int(int)", "${ADD_ONE}")(41))`;

export async function runsThumb(size?: InterpreterSize): Promise<boolean> {
  const workplace = new Workplace([], size);
  try {
    const { child, ended } = workplace.boot(["-e", PROBE]);
    let printed = "";
    child.stdout.on("data", (text: Buffer) => (printed += text.toString("latin1")));
    child.stderr.resume();
    await ended;
    return printed.includes("answer 42");
  } finally {
    workplace.remove();
  }
}
