// Finds the rate of a serial console. At a wrong one a board looks just like a dead one.
import { setTimeout as sleep } from "node:timers/promises";
import { LinkLost, type Port } from "./port.ts";

/** Espruino's own on a UART, and an ESP32's. */
export const USUAL_BAUDS = [9600, 115_200];
export const ESP32_BAUDS = [115_200, 9600];

const ASK_EVERY_MS = 500;
/** Opening the port resets some boards, which then need this long to start. */
const ASKS_AT_EACH_RATE = 6;
/** The system needs a moment to let go of a port. */
const REOPEN_MS = 200;
/** An echo of the question is not the answer. A locked console asks for its password instead. */
const QUESTION = '\x15\x10print("varve"+6*7)\n';
const ANSWER = /varve42|password/i;

/** Opens the port at each rate in turn, until a console answers or `timeoutMs` has passed. */
export async function openAtRightBaud(
  open: (baud: number) => Promise<Port>,
  bauds: number[],
  timeoutMs: number,
): Promise<Port> {
  const askEveryMs = Math.min(ASK_EVERY_MS, timeoutMs / bauds.length / ASKS_AT_EACH_RATE);
  let hasHeardNoise = false;
  for (let turn = 0; ; turn++) {
    const port = await open(bauds[turn % bauds.length]);
    let heard = "";
    const answered = new Promise<true>((resolve) => {
      port.onData = (text) => void (ANSWER.test((heard += text)) && resolve(true));
    });
    for (let asks = 0; asks < ASKS_AT_EACH_RATE; asks++) {
      port.write(QUESTION);
      if (await Promise.race([answered, sleep(askEveryMs, false)])) return port;
    }
    port.close();
    hasHeardNoise ||= !!heard;
    if (turn + 1 >= Math.max(bauds.length, timeoutMs / askEveryMs / ASKS_AT_EACH_RATE)) {
      const rates = bauds.map((baud) => baud.toLocaleString("en-US")).join(" or ");
      const remedy = hasHeardNoise
        ? "It sends noise, so its baud rate is probably another: give that with --baud"
        : "Check its power and the connection, and its baud rate (--baud)";
      throw new LinkLost(`${port.name} gave no answer for ${timeoutMs / 1000} s at ${rates} baud. ${remedy}`);
    }
    await sleep(REOPEN_MS);
  }
}
