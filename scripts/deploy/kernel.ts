// Whether a board can be trusted with the kernel's Thumb code. A wrong kernel would crash it at every start.
import { fileURLToPath } from "node:url";
import { buildModules, PROGRAM } from "../build/modules.ts";
import { Failure } from "../cli/errors.ts";
import { IS_ARM_LINUX } from "../engine/arm-linux.ts";
import { LinkLost } from "../link/console.ts";
import { GUEST, sendGuest } from "../link/guest.ts";
import { answers } from "../link/sent/kernel-trial.ts";
import { BoardFault, type Session } from "../link/session.ts";

const TRIAL = fileURLToPath(new URL("../link/sent/kernel-trial.ts", import.meta.url));

/** Says why the kernel must not even be tried. Nothing native runs. */
export async function kernelObjection(session: Session): Promise<string | undefined> {
  const [isArm, hasCalls] = await session.evaluate<boolean[]>(
    `(e=>[!e.EMULATED&&(e.BOARD!="LINUX"||${IS_ARM_LINUX}),!!(e.EXPTR&&E.nativeCall&&E.getAddressOf)])(process.env)`,
  );
  if (!isArm) return "its processor is not an ARM";
  return hasCalls ? undefined : "its Espruino cannot call native code";
}

/** Runs the kernel that is in the board's Storage, and says what is wrong with its answers. */
export async function kernelFault(session: Session): Promise<string | undefined> {
  const files = await buildModules({ program: TRIAL, kernel: "native" });
  try {
    await sendGuest(session, files.find(({ name }) => name === PROGRAM)!.code);
    // A board that has crashed and restarted no longer has the guest, so asking again cannot crash it again.
    const given = await session.evaluate<number[]>(`${GUEST}.given||(${GUEST}.given=${GUEST}.answers())`);
    await session.evaluate(`delete global.${GUEST}`);
    return JSON.stringify(given) === JSON.stringify(answers()) ? undefined : "it gave wrong answers";
  } catch (error) {
    if (error instanceof BoardFault) return `it failed (${error.message})`;
    if (!(error instanceof LinkLost)) throw error;
    throw new Failure(
      `${error.message}. That was while it tried the native kernel, and it has no program now. ` +
        `Flash it again. If this repeats, put "kernel: false" in its board file`,
    );
  }
}
