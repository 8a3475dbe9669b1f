// Whether an interpreter can run the kernel's Thumb code.
import type { InterpreterSize } from "./interpreter.ts";
import { Workplace } from "./workplace.ts";

const ELF_MACHINE_AT = 18;
const ELF_ARM = 40;
/** adds r0, #1; bx lr */
const ADD_ONE = String.raw`\x01\x30\x70\x47`;

/** On another processor those bytes would mean something else. On ARM, memory that may not be run ends the process. */
const PROBE = `if (E.openFile("/proc/self/exe", "r").read(${ELF_MACHINE_AT + 1}).charCodeAt(${ELF_MACHINE_AT}) == ${ELF_ARM})
  print("answer", E.nativeCall(1, "int(int)", "${ADD_ONE}")(41))`;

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
