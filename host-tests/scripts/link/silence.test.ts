// What a command says of a board that gives no sound answer.
import { expect, test } from "vitest";
import type { Port } from "../../../scripts/link/console.ts";
import { Session } from "../../../scripts/link/session.ts";

test.each([
  ["", /no answer for 0.05 s. Check its power/],
  ["\xfe\x80 login:", /not a recent Espruino/],
  ["OUT OF MEMORY\r\n>", /is out of memory/],
  ['Uncaught ReferenceError: "varveGuest" is not defined\r\n>', /has restarted/],
])("one that answers %j", async (answer, message) => {
  const port: Port = { name: "shed", write: () => port.onData!(answer), close() {} };
  await expect(new Session(port, 50).evaluate("1")).rejects.toThrow(message);
});
