// The script that locks a board's console. Espruino runs it at every start, even one without a program.
import type { Board, TargetName } from "./define.ts";

/** Espruino's build for the ESP32 has Bluetooth, but accepts `NRF.setSecurity` and does nothing. */
export const PAIRING_TARGETS = ["PUCKJS", "MDBT42Q", "PIXLJS", "JOLTJS", "BANGLEJS2"];
/** An ESP32's button starts its bootloader. A Bangle.js skips the script by itself, and its button also changes apps. */
const TARGETS_WITHOUT_BUTTON = ["ESP32", "BANGLEJS2"];

export const hasBluetooth = (target: TargetName): boolean =>
  target === "ESP32" || PAIRING_TARGETS.includes(target);
export const wantsPairing = ({ lock }: Board): boolean => typeof lock === "object" && !!lock.pair;

/** Tells the script from a user's own. */
export const LOCK_MARK = "//varve\n";

export interface LockSecrets {
  password: string;
  passkey?: string;
}

/** A button that is held as the board starts leaves it open, for an owner who has lost the password. */
export function lockScript(target: TargetName, { password, passkey }: LockSecrets): Buffer {
  const statements = [
    `E.setPassword(${JSON.stringify(password)})`,
    "E.lockConsole()",
    // A connection takes the console over, also from a wire on which it was unlocked.
    hasBluetooth(target) && 'NRF.on("connect",E.lockConsole);NRF.on("disconnect",E.lockConsole)',
    passkey && `NRF.setSecurity({passkey:"${passkey}",mitm:1,display:1})`,
  ];
  const body = statements.filter(Boolean).join(";");
  const isReleased = 'typeof BTN1=="undefined"||!BTN1.read()';
  return Buffer.from(
    LOCK_MARK + (TARGETS_WITHOUT_BUTTON.includes(target) ? body : `if(${isReleased}){${body}}`),
  );
}

/** With a password in which every character needs an escape. */
export const longestLockScript = (board: Board): Buffer =>
  lockScript(board.target, { password: '"'.repeat(20), passkey: wantsPairing(board) ? "000000" : undefined });
