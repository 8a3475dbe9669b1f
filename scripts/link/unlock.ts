// What a locked Espruino console says and takes. It compares each line with its password, and runs none.
import { Failure, UsageError } from "../cli/errors.ts";
import { NO_ECHO } from "./console.ts";

/** Asked only once a console turns out to be locked. */
export type PasswordSource = () => Promise<string>;

/** The console is locked, and there is no password to try. */
export class Locked extends Failure {}
export class WrongPassword extends Failure {}

/** Espruino stores a longer password, but reads no more than this of a line, so nothing would ever match. */
const LONGEST_PASSWORD = 20;

/** The answer to each line that is not the password. */
export const REFUSAL = "\r\n  Invalid password\r\npassword>";

/** The board may print more after a refusal, but then ends with its prompt again. Stored rows may hold any text. */
export const endsLocked = (heard: string): boolean => heard.includes(REFUSAL) && heard.endsWith("password>");

/** Unless the password is right, each of the lines of `loginLines` gets a refusal. */
export const REFUSALS_IF_WRONG = 4;

/**
 * The first line ends whatever a locked console has gathered. Should the console be open after all, it puts the
 * password in a comment, which is neither run nor echoed. `code` runs once the console is open.
 */
export const loginLines = (password: string, code: string): string =>
  `/*\n${password}\n//*/\n${NO_ECHO}${code}`;

/** A wire does not tell the board when its host has gone, so an unlocked console locks itself after this long. */
const LEASE_MS = 60_000;
const END_LEASE = "global.varveLease&&clearTimeout(varveLease);delete global.varveLease;";
export const START_LEASE = `${END_LEASE}global.varveLease=setTimeout(()=>{delete global.varveLease;E.lockConsole()},${LEASE_MS});`;
export const LOCK_NOW = `E.lockConsole();${END_LEASE}`;

/** Returns the password if a console can take it. `origin` says where it came from; no message shows it. */
export function checkedPassword(password: string, origin = "The password"): string {
  if (!/^[ -~]+$/.test(password) || password.includes("*/"))
    throw new UsageError(`${origin} must be letters, digits, spaces or signs of ASCII, without "*/"`);
  if (password.length > LONGEST_PASSWORD) {
    throw new UsageError(
      `${origin} has more than ${LONGEST_PASSWORD} characters, so Espruino would never match it. Give a shorter one`,
    );
  }
  return password;
}
