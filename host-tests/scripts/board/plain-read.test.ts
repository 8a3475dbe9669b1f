import { expect, test } from "vitest";
import { isPlainRead } from "../../../scripts/board/plain-read.ts";

test.each([
  ["read: () => [1, f()]", true],
  ["read() { const d = [1].map((x) => { return x; }); if (d) return [1]; return [2]; }", true],
  ["read: function () { return [1]; }", true],
  ["read: (answer) => [answer]", false],
  ["read: () => f()", false],
  ["read: async () => [1]", false],
  ["read() { if (f()) return f(); return [1]; }", false],
  ["read() { if (f()) return [1]; }", false],
  ["read() { arguments[0]([1]); return [1]; }", false],
  ["read: Math.random", false],
])("%s surely returns its values: %s", (text, expected) => {
  expect(isPlainRead(new Function(`return { ${text} }.read`)())).toBe(expected);
});
