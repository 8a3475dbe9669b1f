// `pull --to`, into a real InfluxDB.
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import type { Program } from "../../../firmware/boot.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";
import { project } from "../build/project.ts";
import { varve } from "../cli/varve.ts";
import { influxdb, lacksInfluxdb } from "../export/influxdb.ts";
import { iso, rig } from "./rig.ts";

describe.skipIf(lacksInfluxdb("pulling into a real InfluxDB"))("InfluxDB", () => {
  let server: Awaited<ReturnType<typeof influxdb>>;

  beforeAll(async () => {
    vi.stubEnv("XDG_STATE_HOME", project({}));
    for (const name of ["INFLUX_TOKEN", "INFLUX_USERNAME"]) vi.stubEnv(name, "");
    server = await influxdb();
  });
  afterAll(() => server.remove().finally(vi.unstubAllEnvs));

  async function served(seed: number, streams?: Program["streams"]) {
    const board = rig(streams, "w25q80", { seed });
    const console = await serveConsole(board.board(), 0);
    onTestFinished(() => (console.close(), board.board().halt()));
    return { ...board, port: console.address };
  }
  const pull = async (database: string, ...ports: string[]) => {
    const to = `${server.url}/write?db=${database}`;
    const { status, out, err } = await varve(
      "pull",
      ...ports.flatMap((port) => ["--port", port]),
      "--to",
      to,
      "--json",
    );
    return { status, err, ...JSON.parse(out || "{}") };
  };

  test("rows older than its retention are counted and told, and the pull goes on", async () => {
    await server.query("CREATE DATABASE week WITH DURATION 7d");
    const board = await served(1);
    const nowMs = Date.now();
    board.log(3);
    board.store().stream("room").append([1, 2], nowMs);
    expect(await pull("week", board.port)).toMatchObject({
      status: 0,
      streams: [{ rows: 4, rejected: 3 }],
      err: expect.stringContaining("rejected 3 rows as outside its retention period"),
    });
    board
      .store()
      .stream("room")
      .append([3, 4], nowMs + 1);
    expect(await pull("week", board.port)).toMatchObject({
      status: 0,
      rows: 1,
      err: expect.not.stringContaining("rejected"),
    });
    expect(await server.query("SELECT a, b FROM room", "week")).toEqual([
      [nowMs, 1, 2],
      [nowMs + 1, 3, 4],
    ]);
  });

  test("any other partial write is a failure, and the cursor stays", async () => {
    await server.query("CREATE DATABASE clash");
    await fetch(`${server.url}/write?db=clash`, {
      method: "POST",
      body: `room a="word" ${Date.UTC(2024, 0, 1)}000000`,
    });
    const board = await served(2);
    board.log(3);
    expect(await pull("clash", board.port)).toMatchObject({
      status: 1,
      err: expect.stringContaining("another type"),
    });
    await server.query("DROP MEASUREMENT room", "clash");
    expect(await pull("clash", board.port)).toMatchObject({ status: 0, rows: 3 });
  });

  test("labels and notes arrive as text, and a new unit as a field of its own", async () => {
    await server.query("CREATE DATABASE words");
    const streams = (unit: string) => ({
      room: { channels: { pump: { labels: ["off", 'a "b", c=1'] }, v: { unit } } },
      notes: { bytes: true, text: true },
    });
    const board = await served(5, streams("V"));
    board.log(1, "room", [1, 3]);
    board.store().stream("notes").append(Buffer.from('20°C, "wet" \\\nroom v=9'), Date.UTC(2024, 0));
    expect(await pull("words", board.port)).toMatchObject({ status: 0, rows: 2 });
    board.flush();
    board.reboot(streams("mV"));
    board.log(1, "room", [0, 3000]);
    const console = await serveConsole(board.board(), 0);
    onTestFinished(() => void console.close());
    expect(await pull("words", console.address)).toMatchObject({ status: 0, rows: 1 });
    const values = async (q: string) => (await server.query(q, "words")).map((row) => row.slice(1));
    expect(await values("SELECT pump, pump_code, v, v_mV FROM room")).toEqual([
      ['a "b", c=1', 1, 3, null],
      ["off", 0, null, 3000],
    ]);
    expect(await values("SELECT text FROM notes")).toEqual([['20°C, "wet" \\ room v=9']]);
  });

  test("a fleet's boards each get their own series", async () => {
    await server.query("CREATE DATABASE fleet");
    const boards = [await served(3), await served(4)];
    boards.forEach((board, i) => board.log(5 + i));
    expect(await pull("fleet", ...boards.map(({ port }) => port))).toMatchObject({ status: 0, rows: 11 });
    for (const { port, given } of boards) {
      const rows = await server.query(`SELECT a, b FROM room WHERE board = '${new URL(port).host}'`, "fleet");
      expect(rows.map(([time, ...values]) => [iso(time as number), ...values].join())).toEqual(given.room);
    }
  });
});
