import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { UsageError } from "../../../scripts/cli/errors.ts";
import { openDatabase } from "../../../scripts/export/database.ts";
import { influx } from "../../../scripts/export/influx.ts";
import { lacksServer, victoriaMetrics } from "./victoria-metrics.ts";

const START_MS = Date.UTC(2020, 0, 1);
const times = (count: number) => Array.from({ length: count }, (_, i) => START_MS + i * 1001);

function lines(count: number, stream = "room", name = "temp", board = "a") {
  const { line } = influx.rows({ stream, channels: [{ name, digits: 2 }], tags: { board } });
  return times(count).map((time, seq) => line({ seq, time, doubtful: false, values: { [name]: seq / 4 } }));
}

describe.skipIf(lacksServer("writing to a real time-series database"))("VictoriaMetrics", () => {
  const env = { INFLUX_USERNAME: "fleet", INFLUX_PASSWORD: "made-up-for-this-test" };
  let server: Awaited<ReturnType<typeof victoriaMetrics>>;
  let points = 0;
  const stored = async (board: string, added: number) =>
    (await server.series((points += added))).filter(({ metric }) => metric.board === board);

  beforeAll(async () => {
    server = await victoriaMetrics({ user: env.INFLUX_USERNAME, password: env.INFLUX_PASSWORD });
    await server.start();
  });
  afterAll(() => server.remove());

  test.each([
    ["bare", ""],
    ["v1", "/write?db=fleet"],
    ["v2", "/api/v2/write?org=o&bucket=b&precision=s"],
  ])("every row arrives with its time and value: %s", async (board, path) => {
    await openDatabase(server.url + path, { env }).write(lines(6000, "room", "temp", board));
    const [series] = await stored(board, 6000);
    expect(series.metric.__name__).toBe("room_temp");
    expect(series.timestamps).toEqual(times(6000));
    expect(series.values).toEqual(times(6000).map((_, i) => i / 4));
  });

  test("names stay names", async () => {
    await openDatabase(server.url, { env }).write(lines(1, "a b,c", "Temp, °C x=1\nevil v", "shed, x=2"));
    const [{ metric }] = await stored("shed, x=2", 1);
    expect(metric).toEqual({ __name__: "a b,c_Temp, °C x=1_evil v", board: "shed, x=2" });
  });

  test("a label's word is not kept, and its code is", async () => {
    const channels = [{ name: "pump", digits: 0, labels: ["off", "on", 'a "fault", x=1'] }];
    const { line } = influx.rows({ stream: "room", channels, tags: { board: "labelled" }, codes: true });
    await openDatabase(server.url, { env }).write([
      line({ seq: 1, time: START_MS, doubtful: false, values: { pump: 2 } }),
    ]);
    const series = (await stored("labelled", 2)).map(({ metric, values }) => [metric.__name__, values]);
    expect(Object.fromEntries(series)).toEqual({ room_pump: [0], room_pump_code: [2] });
  });

  test("a wrong password is named, and not printed", async () => {
    const database = openDatabase(server.url, { env: { ...env, INFLUX_PASSWORD: "not-the-one" } });
    const error = await database.write(lines(1)).catch((thrown) => thrown);
    expect(error.message).toMatch(/401.*INFLUX_PASSWORD/);
    expect(error.message).not.toContain("not-the-one");
  });

  test("an outage fails a write that may not wait, and is outlasted by one that may", async () => {
    await server.stop();
    const rows = lines(50, "room", "temp", "outage");
    const hasty = openDatabase(server.url, { env, attempts: 2, firstWaitMs: 1 });
    await expect(hasty.write(rows)).rejects.toThrow("failed 2 times");
    let restart: Promise<void> | undefined;
    const onRetry = () => void (restart ??= server.start());
    await openDatabase(server.url, { env, attempts: Infinity, firstWaitMs: 50, onRetry }).write(rows);
    await restart;
    expect((await stored("outage", 50))[0].timestamps).toEqual(times(50));
  });
});

describe("answers that a real server gives only on a bad day", () => {
  async function standIn(answer: (lines: number, request: number) => number, words?: string) {
    const requests: { url?: string; authorization?: string; body: string; status: number }[] = [];
    const server = createServer(async (request, response) => {
      const body = gunzipSync(await buffer(request)).toString();
      const status = answer(body.split("\n").length - 1, requests.length);
      requests.push({ url: request.url, authorization: request.headers.authorization, body, status });
      response.writeHead(status, { location: "/elsewhere" }).end(words ?? request.headers.authorization);
    }).listen(0, "127.0.0.1");
    await once(server, "listening");
    onTestFinished(() => void server.close().closeAllConnections());
    const accepted = () => requests.flatMap(({ status, body }) => (status === 204 ? [body] : [])).join("");
    return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests, accepted };
  }
  const options = { env: { INFLUX_TOKEN: "made-up-token" }, firstWaitMs: 1 };

  test("a busy server is asked again, and a batch that is too large is halved", async () => {
    const server = await standIn((count, request) => [503, 429][request] ?? (count > 30 ? 413 : 204));
    await openDatabase(server.url + "?org=o&bucket=b", options).write(lines(100));
    expect(server.accepted()).toBe(lines(100).join(""));
    expect(server.requests[0]).toMatchObject({
      url: "/api/v2/write?org=o&bucket=b",
      authorization: "Token made-up-token",
    });
  });

  test.each([200, 302, 400, 404])("%i is no acceptance, and the token is not printed", async (status) => {
    const server = await standIn(() => status);
    const database = openDatabase(server.url, options);
    await expect(database.write(lines(1))).rejects.toThrow(`status ${status} Token ***`);
    expect(server.requests).toHaveLength(1);
  });

  test.each([
    "points beyond retention policy dropped=3",
    `dropped 3 points outside retention policy of duration 24h0m0s - oldest point ${"x".repeat(400)} dropped=3 for database: 91`,
  ])("InfluxDB 2's rows outside the retention period are counted (%#)", async (words) => {
    const server = await standIn(
      () => 422,
      `{"message":"failure writing points to database: partial write: ${words}"}`,
    );
    expect(await openDatabase(server.url, options).write(lines(6000))).toBe(6);
  });

  test("credentials in the address are refused", async () => {
    const { url } = await standIn(() => 204);
    expect(() => openDatabase(url.replace("//", "//me:word@"), options)).toThrow(UsageError);
    expect(() => openDatabase(url + "/write?u=me&p=word", options)).toThrow("INFLUX_TOKEN");
  });
});
