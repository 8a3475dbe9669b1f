// `pull --to` and `--follow`, from boards on TCP ports to a real VictoriaMetrics.
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { pull } from "../../../scripts/pull/board.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";
import { reservedPort } from "../../ports.ts";
import { project } from "../build/project.ts";
import { verb } from "../deploy/verb.ts";
import { lacksServer, victoriaMetrics } from "../export/victoria-metrics.ts";
import { iso, rig } from "./rig.ts";

const LOGIN = { user: "fleet", password: "made-up-for-this-test" };
const PATIENCE = { timeout: 60_000 };

describe.skipIf(lacksServer("pulling a fleet into a real time-series database"))("a fleet", () => {
  let server: Awaited<ReturnType<typeof victoriaMetrics>>;
  let points = 0;

  beforeAll(async () => {
    vi.stubEnv("XDG_STATE_HOME", project({}));
    vi.stubEnv("INFLUX_TOKEN", "");
    vi.stubEnv("INFLUX_USERNAME", LOGIN.user);
    vi.stubEnv("INFLUX_PASSWORD", LOGIN.password);
    server = await victoriaMetrics(LOGIN);
    await server.start();
  });
  afterAll(() => server.remove().finally(vi.unstubAllEnvs));

  async function member(name: string, seed: number) {
    const board = rig(undefined, "w25n01gv", { seed });
    let console = await serveConsole(board.board(), await reservedPort());
    const port = console.address;
    onTestFinished(() => (console.close(), board.board().halt()));
    return {
      ...board,
      port,
      unplug: () => console.close(),
      plugIn: async () => (console = await serveConsole(board.board(), Number(new URL(port).port))),
      send: async (path = "") =>
        JSON.parse(
          (await verb("pull", "--port", port, "--to", server.url + path, "--name", name, "--json")).out,
        ),
      /** The server holds exactly the rows that the board was given. */
      async expectStored() {
        const { room } = board.given;
        const all = await server.series((points += 2 * room.length));
        const [a, b] = ["room_a", "room_b"].map((wanted) =>
          all.find(({ metric }) => metric.board === name && metric.__name__ === wanted)!,
        );
        expect(a.timestamps.map((time, at) => [iso(time), a.values[at], b.values[at]].join())).toEqual(room);
      },
    };
  }

  test("each board's rows arrive once under its own tag, through either write API", async () => {
    for (const [seed, path] of ["/write?db=fleet", "/api/v2/write?org=o&bucket=b"].entries()) {
      const board = await member(`shed ${seed}, x=1`, seed + 1);
      for (const rows of [5000 - 4000 * seed, 0, 7]) {
        board.log(rows);
        expect(await board.send(path)).toMatchObject({ rows });
      }
      await board.expectStored();
    }
  });

  test("the cursor stays where it is when the server refuses", async () => {
    const board = await member("refused", 3);
    board.log(30);
    vi.stubEnv("INFLUX_PASSWORD", "not-the-one");
    await expect(board.send()).rejects.toThrow(/401/);
    vi.stubEnv("INFLUX_PASSWORD", LOGIN.password);
    expect(await board.send()).toMatchObject({ rows: 30 });
    await board.expectStored();
  });

  test("a cleared chip is sent from its start", async () => {
    const board = await member("cleared", 4);
    board.log(30);
    await board.send();
    await verb("clear", "--port", board.port, "--yes");
    board.log(5);
    expect(await board.send()).toMatchObject({ rows: 5 });
    await board.expectStored();
  });

  test("--follow outlasts an outage of the server and one of the link, and loses nothing", async () => {
    const board = await member("followed", 5);
    const stop = new AbortController();
    const warnings: string[] = [];
    let rows = 0;
    const following = pull(
      { port: board.port, to: server.url, name: "followed", follow: true, every: 50 },
      {
        signal: stop.signal,
        warn: (line) => warnings.push(line),
        onPulled: ({ deliveries }) => (rows += deliveries[0].rows),
      },
    );
    const until = (check: () => void) => Promise.race([following, vi.waitFor(check, PATIENCE)]);
    const caughtUp = () => until(() => expect(rows).toBe(board.given.room.length));
    onTestFinished(() => stop.abort());

    board.log(20);
    await caughtUp();
    await server.stop();
    board.log(900);
    await until(() => expect(warnings.join()).toMatch(/Trying again/));
    expect(rows).toBe(20);
    await server.start();
    await caughtUp();

    board.unplug();
    board.log(40);
    await until(() => expect(warnings.join()).toMatch(/Still following/));
    await board.plugIn();
    await caughtUp();
    stop.abort();
    await following;
    await board.expectStored();
    expect(warnings.join()).not.toContain(LOGIN.password);
  });
});
