import { describe, expect, test } from "vitest";
import { realWeather } from "../../../scripts/bench/peers/weather.ts";
import { csvBytesPerRow, measureRoom } from "../../../scripts/bench/storage/room.ts";
import { lacksTraces, tracePath } from "../../traces.ts";

const BYTES = 250_000;

describe.skipIf(lacksTraces("the rows that a board's own Storage holds"))("on the real weather trace", () => {
  test("a board's own Storage holds at least six times the rows of a StorageFile of CSV", async () => {
    const weather = await realWeather(tracePath());
    expect(measureRoom(weather, BYTES).rows).toBeGreaterThanOrEqual((6 * BYTES) / csvBytesPerRow(weather));
  });
});
