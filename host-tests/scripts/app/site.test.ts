import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { CHUNK_BYTES, MemoryFile } from "../../../scripts/app/node/files.ts";
import { plain } from "../../../scripts/app/page/plain.ts";
import { serveSite } from "../../../scripts/app/server.ts";
import { json, scratch, varve } from "../cli/varve.ts";

const file = scratch();

test("varve app writes the site, which reaches nothing of Node's", async () => {
  const folder = file("site");
  const { files } = await json("app", "--out", folder);
  expect(readdirSync(folder).sort()).toEqual(files.sort());
  expect(files).toContain("index.html");
  const { icons } = JSON.parse(readFileSync(join(folder, "app.webmanifest"), "utf8"));
  for (const { src } of icons) expect(files).toContain(src);
  expect(readFileSync(join(folder, "index.html"), "utf8")).toContain("default-src 'none'");
});

test("a wrong call is named", async () => {
  expect(await varve("app")).toMatchObject({ status: 2, err: expect.stringContaining("--out DIR") });
  expect(await varve("app", "--listen", 70_000)).toMatchObject({
    status: 2,
    err: expect.stringContaining("65535"),
  });
});

test("the server gives the site's files and no others, and a port that is taken is named", async () => {
  const site = new Map([["index.html", Buffer.from("page")]]);
  const { url, close } = await serveSite(site, 0);
  try {
    expect(await (await fetch(`${url}?from=home`)).text()).toBe("page");
    expect((await fetch(`${url}package.json`)).status).toBe(404);
    await expect(serveSite(site, Number(new URL(url).port))).rejects.toThrow(/Cannot listen on port/);
  } finally {
    close();
  }
});

test("a file in memory holds what a plain array would, holes and cuts included", async () => {
  const place = fc.nat(3 * CHUNK_BYTES);
  const step = fc.record({ at: place, length: fc.option(fc.integer({ min: 1, max: 2 * CHUNK_BYTES })) });
  const property = fc.asyncProperty(fc.array(step, { maxLength: 8 }), async (steps) => {
    const [made, model] = [new MemoryFile(), Buffer.alloc(5 * CHUNK_BYTES)];
    let size = 0;
    steps.forEach(({ at, length }, i) => {
      if (length) made.write(new Uint8Array(length).fill(i + 1), at);
      else made.truncate(at);
      model.fill(length ? i + 1 : 0, at, length ? at + length : undefined);
      size = length ? Math.max(size, at + length) : at;
    });
    const read = Buffer.alloc(made.size, 99);
    made.read(read, 0);
    expect(read.equals(model.subarray(0, size))).toBe(true);
    expect(read.equals(Buffer.from(await made.toBlob().arrayBuffer()))).toBe(true);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test("the command's remedies become the page's", () => {
  expect(plain("Lost Puck: the connection closed. Run the command again")).toBe(
    "Lost Puck: the connection closed.",
  );
  expect(plain("The clock is 3 minutes ahead. Correct it with varve pull --set-clock.")).toContain(
    "Set the clock",
  );
});
