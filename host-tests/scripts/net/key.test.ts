import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { modulesFor } from "../../../scripts/board/features.ts";
import { boardPath, loadBoard } from "../../../scripts/board/load.ts";
import { secretFiles } from "../../../scripts/board/secrets.ts";
import { readKey } from "../../../scripts/net/key.ts";
import { project } from "../build/project.ts";
import { verb } from "../deploy/verb.ts";

const MADE_UP = "0123456789abcdef".repeat(2);
const [KEYED, PLAIN] = ['require("varve-keyed");', 'require("varve-net-uart");'];

describe("a network's key", () => {
  it("is made by varve net key, for its owner alone, and never replaced", async () => {
    const [one, other] = ["a", "b"].map((name) => join(project({}), name));
    const { out } = await verb("net", "key", one);
    await verb("net", "key", other);
    const key = readKey(one);
    expect(out).not.toContain(key.toString("hex"));
    expect(statSync(one).mode & 0o777).toBe(0o600);
    expect(readKey(other)).not.toEqual(key);
    await expect(verb("net", "key", one)).rejects.toThrow("exists already");
    expect(readKey(one)).toEqual(key);
  });

  it("comes with the starter file, outside it, and is shared by the next one", async () => {
    const folder = project({});
    expect((await verb("init", "--board", "piconode", join(folder, "one.ts"))).out).toContain(
      "Made the network's key",
    );
    const key = readKey(join(folder, "network.key"));
    await verb("init", "--board", "piconode", join(folder, "two.ts"));
    expect(readFileSync(join(folder, "one.ts"), "utf8")).toBe(readFileSync(boardPath("piconode"), "utf8"));
    const [[one], [two]] = await Promise.all(
      ["one.ts", "two.ts"].map(async (name) => secretFiles(await loadBoard(join(folder, name)))),
    );
    expect([one.bytes.subarray(0, 16), two.bytes.subarray(0, 16)]).toEqual([key, key]);
    expect(one.bytes.subarray(16, 22)).not.toEqual(two.bytes.subarray(16, 22));
  });

  it("is read as an editor saves it, and no refusal shows it", async () => {
    const text = readFileSync(boardPath("piconode"), "utf8");
    const folder = project({ "board.ts": text, "inline.ts": text.replace("network.key", MADE_UP) });
    const path = join(folder, "network.key");
    const refusal = (name: string) => loadBoard(join(folder, name)).then(secretFiles).catch(String);
    expect(() => readKey(path)).toThrow(`varve net key ${path}`);
    writeFileSync(path, `\ufeff${MADE_UP.toUpperCase()}\r\n`);
    expect(readKey(path).toString("hex")).toBe(MADE_UP);
    writeFileSync(path, MADE_UP.slice(0, -1));
    const refusals = [await refusal("board.ts"), await refusal("inline.ts")];
    expect(refusals).toEqual([
      expect.stringContaining("is not a network's key"),
      expect.stringContaining("must be the path"),
    ]);
    expect(refusals.join()).not.toContain("0123456789");
  });

  it("ships its code only where it is used, and needs a board with AES and code that uses it", async () => {
    const { board } = await loadBoard("piconode");
    expect(modulesFor(board, KEYED)).toEqual(expect.arrayContaining(["varve-keyed", "varve-net-uart"]));
    expect(modulesFor({ ...board, net: true }, PLAIN)).not.toContain("varve-keyed");
    expect(() => modulesFor({ ...board, net: true }, KEYED)).toThrow("needs a key");
    for (const code of [PLAIN, PLAIN + KEYED, ""])
      expect(() => modulesFor(board, code)).toThrow("used only by");
    for (const target of ["MDBT42Q", "PIXLJS", "JOLTJS"])
      expect(() => modulesFor({ ...board, target }, KEYED)).toThrow("net.key needs AES");
  });
});
