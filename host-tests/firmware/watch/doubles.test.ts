import { expect, test } from "vitest";
import { createContext, runInContext } from "node:vm";
import { withWatchFiles } from "../../../scripts/board/watch.ts";

test("the emulator's stand-in for Float64Array has the bytes of the real one", async () => {
  const { code } = (await withWatchFiles([])).find(({ name }) => name === "varve-watch-doubles")!;
  const values = [0, 1, -1.5, 0.1, 1e12 + 1, -(2 ** 53), 51.123456, 1e-300, 1e300, Infinity, -Infinity];
  const context = createContext({ exports: {}, values });
  const found = runInContext(
    `var global = this; ${code}; exports.install(); var list = new Float64Array(values.concat(NaN));
    JSON.stringify([Array.from(new Uint8Array(list.buffer)), Array.from(new Float64Array(list.buffer), String)])`,
    context,
  );
  const [bytes, texts] = JSON.parse(found);
  expect([...new Float64Array(Uint8Array.from(bytes).buffer)]).toEqual([...values, NaN]);
  expect(texts).toEqual([...values, NaN].map(String));
});
