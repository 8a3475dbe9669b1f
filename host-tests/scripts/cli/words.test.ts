import { expect, test } from "vitest";
import { withArticle } from "../../../scripts/cli/words.ts";
import { scratch, varve } from "./varve.ts";

const file = scratch();

test.each(["a Puck.js", "an Espruino WiFi", "an ESP32", "an MDBT42Q", "a w25q80", "a nor", "an mx25r1635f"])(
  "it is %s",
  (expected) => expect(withArticle(expected.replace(/^an? /, ""))).toBe(expected),
);

test("build names a board with its article", async () => {
  const burst = '{ before: "1h", after: "1s", when: () => true }';
  const path = file(
    "board.ts",
    `export default { target: "ESP32", flash: { chip: "internal", bytes: 200000 },
      streams: { shake: { every: "20ms", channels: { x: {} }, read: () => [1], burst: ${burst} } } };`,
  );
  expect((await varve("build", "--board", path)).err).toContain("and an ESP32 can spare");
});
