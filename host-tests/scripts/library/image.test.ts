import { expect, test } from "vitest";
import { locate } from "../../../firmware/blocks/table.ts";
import type { LogStore } from "../../../firmware/store/log.ts";
import { readImage, saveImage } from "../../../scripts/index.ts";
import { iso, rig } from "../pull/rig.ts";

test("the image reader gives every row that it can, and then says that a page is damaged", async () => {
  const board = rig();
  board.log(3000);
  const volume = (board.store() as LogStore).log;
  await board.board().stop();
  const path = board.path("board.img");
  const lines: string[] = [];
  const read = (stream = "room") =>
    readImage(path, async (image) => {
      lines.length = 0;
      for await (const { time, values } of image.rows(stream))
        lines.push([iso(time), values.a, values.b].join());
    });

  saveImage(board.chip, path);
  await read();
  expect(lines).toEqual(board.given.room);
  await expect(read("hall")).rejects.toThrow(/no stream "hall"/);
  await readImage(path, async (image) => {
    expect(image.streams).toMatchObject([
      { name: "room", channels: [{ name: "a", step: 1 }, { name: "b" }] },
    ]);
    const counts = [];
    for await (const { rows } of image.summaries("room", { every: "1d" })) counts.push(rows);
    expect(counts).toEqual([1439, 1440, 121]);
  });

  board.chip.destroyPage(locate(volume, volume.chains[2], 1));
  saveImage(board.chip, path);
  await expect(read()).rejects.toMatchObject({ code: "DAMAGED" });
  expect(lines.length).toBeGreaterThan(2300);
  expect(lines.at(-1)).toBe(board.given.room.at(-1));
});
