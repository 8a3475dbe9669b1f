// Where the command gets a board's password and passkey: from the environment, or typed unseen.
import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { UsageError } from "../cli/errors.ts";
import { checkedPassword, Locked } from "./unlock.ts";

const canAsk = (): boolean => !!process.stdin.isTTY && !!process.stderr.isTTY;

async function askUnseen(question: string): Promise<string> {
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: nowhere, terminal: true, historySize: 0 });
  process.stderr.write(question);
  try {
    return await new Promise((resolve, reject) => {
      terminal.once("line", resolve).once("close", () => reject(new UsageError("Nothing was typed")));
    });
  } finally {
    terminal.close();
    process.stderr.write("\n");
  }
}

function fromEnvironment(variable: string): string | undefined {
  const given = process.env[variable];
  return given ? checkedPassword(given, variable) : undefined;
}

/** One answer serves every board and every reconnection of a command. */
let typed: Promise<string> | undefined;

/** The password that opens the console at `portName`. */
export async function currentPassword(portName: string): Promise<string> {
  const given = fromEnvironment("VARVE_PASSWORD");
  if (given) return given;
  if (!canAsk()) throw new Locked(`${portName} is locked. Set VARVE_PASSWORD to its password`);
  return (typed ??= askUnseen(`Password for ${portName}: `).then(checkedPassword));
}

/** The password that `flash` leaves on a board. */
export async function newPassword(): Promise<string> {
  const given = fromEnvironment("VARVE_NEW_PASSWORD") ?? fromEnvironment("VARVE_PASSWORD");
  if (given) return given;
  if (!canAsk()) throw new UsageError("The board file has a lock. Set VARVE_PASSWORD to the password for it");
  const password = checkedPassword(await askUnseen("Password to lock the board with: "));
  if (password !== (await askUnseen("The same again: ")))
    throw new UsageError("The two passwords differ. Nothing was changed");
  return password;
}

/** The digits that Bluetooth pairing asks for. */
export async function newPasskey(): Promise<string> {
  const passkey = process.env.VARVE_PASSKEY || (canAsk() ? await askUnseen("Passkey for pairing: ") : "");
  if (!/^\d{6}$/.test(passkey))
    throw new UsageError("The board file asks for pairing. Set VARVE_PASSKEY to six digits");
  return passkey;
}
