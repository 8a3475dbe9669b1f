// What the build does to save Storage and RAM must not change what the code means.
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { buildModules } from "../../../scripts/build/modules.ts";
import { runGuest } from "../../../scripts/engine/run.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { project } from "./project.ts";

const MANY = Array.from({ length: 60 }, (_, at) => at);

const FIRMWARE = {
  "firmware/api.ts": "export interface Answer { total: number; parts: number[] }",
  "firmware/shapes.ts": `// @module varve-shapes cold
    interface Narrow { width: number }
    interface Wide { depth: number; total: number; width: number }
    interface Other { first: number; second: number; width: number }
    const widthOf = <Given extends Narrow>(given: Given): number => given.width + given.width;
    const each = (list: Wide[], use: (item: { depth: number }) => number): number[] => list.map(use);
    export function shapes(seed: number): number[] {
      const wide: Wide = { depth: seed, total: 2, width: 3 };
      const other: Other = { first: 4, second: seed, width: 6 };
      const joined = Object.assign({ extra: 7 }, other);
      const cast = wide as unknown as { total: number };
      const either = seed > 5 ? { total: 8, unique: 9 } : wide;
      let later;
      if (seed) later = other;
      return [widthOf(wide), widthOf(other), joined.extra, joined.first, joined.second, cast.total, either.total, later!.width]
        .concat(each([wide], (item) => item.depth), each([wide], (item) => -item.depth));
    }`,
  "firmware/many.ts": `// @module varve-many cold
    ${MANY.map((at) => `function step${at}(n: number): number { return n > 99 ? [n].map((m) => step${at}(m - 7))[0] : n + ${at}; }`).join("\n")}
    export function many(n: number): number { return ${MANY.map((at) => `step${at}(n)`).join(" + ")}; }
    export function counter(start: number): number[] {
      let count = start;
      const up = (): number => ++count;
      const twice = (): number => up() + up();
      const down = (by: number): number => (by ? down(by - 1) : count) - 1;
      const kept = (): number => twice() + down(2);
      const listeners = [kept];
      return [twice(), down(3), listeners.indexOf(kept), kept(), count];
    }`,
  "firmware/extra.ts": `// @module varve-extra optional
    import type { State } from "./varve.ts";
    export const HAS_EXTRA = true;
    export function enable(state: State): void { state.bonus = 100; }`,
  "firmware/varve.ts": `
    import type { Answer } from "./api.ts";
    import { enable, HAS_EXTRA } from "./extra.ts";
    import { counter, many } from "./many.ts";
    import { shapes } from "./shapes.ts";
    export interface State { base: number; bonus?: number }
    const state: State = { base: 1 };
    export function open(seed: number): Answer {
      if (HAS_EXTRA && "behind a flag" != "" + seed) enable(state);
      const bonus = state.bonus ? ("behind a property" + seed).length + state.bonus : 0;
      return { total: state.base++ + bonus, parts: shapes(seed).concat(shapes(9), counter(seed), counter(2), many(110), many(1)) };
    }`,
};

describe("a build", () => {
  const root = project(FIRMWARE);
  let bare, whole;
  beforeAll(async () => {
    bare = await buildModules({ root, modules: ["varve"] });
    whole = await buildModules({ root, modules: ["varve", "varve-extra"] });
  });
  const textOf = (files) => files.map(({ code }) => code).join();

  test("shortens a private property that has a public one's name", () => {
    expect(textOf(bare).match(/\btotal\b/g)).toHaveLength(1);
    expect(textOf(bare)).not.toMatch(/\b(width|depth)\b/);
  });

  test.each(["behind a flag", "behind a property"])("ships code %s only with its module", (text) => {
    expect(textOf(whole)).toContain(text);
    expect(textOf(bare)).not.toContain(text);
  });

  test.skipIf(lacksInterpreter("pieces on the real interpreter"))(
    "gives Node's answers, and keeps sixty functions out of RAM",
    async () => {
      const main = `var before = process.memory().usage;
        harness.result(require("varve").open(1));
        harness.result(process.memory().usage - before);`;
      const files = [...whole, { name: "main", bytes: Buffer.from(main) }];
      const [answer, variables] = (await runGuest({ files, watchMemory: true })).results;
      expect(answer).toEqual((await import(join(root, "firmware/varve.ts"))).open(1));
      // Each would take at least five.
      expect(variables).toBeLessThan(2.5 * MANY.length);
    },
  );
});
