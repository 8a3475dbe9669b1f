import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { Command } from "commander";
import { afterAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { join as joinNetwork } from "../../../firmware/net/net.ts";
import { createGuard } from "../../../hal/radio-guard.ts";
import { driveUart } from "../../../hal/uart-link.ts";
import { register } from "../../../scripts/cli/verbs/net.ts";
import { baseIdentity, readKey, writeNewKey } from "../../../scripts/net/key.ts";
import { serveBase } from "../../../scripts/net/serve.ts";
import { chipDisk } from "../../../scripts/net/sim/disks.ts";
import { Timeline } from "../../../scripts/net/sim/timeline.ts";

const folder = mkdtempSync(join(tmpdir(), "varve-net-"));
afterAll(() => rmSync(folder, { recursive: true }));

async function net(...words: string[]) {
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  const program = new Command().exitOverride().configureOutput({ writeErr() {} });
  register(program);
  try {
    await program.parseAsync(["net", ...words], { from: "user" });
    return log.mock.calls.join("\n");
  } finally {
    log.mockRestore();
  }
}

describe("varve net sim", () => {
  const out = join(folder, "field.html");
  const scenesOf = (page: string) => JSON.parse(/id="scenes">(.*)<\/script>/.exec(page)![1]);

  it("draws every node and repository, and repeats for a seed", async () => {
    const words = [
      "sim",
      "--nodes",
      "36",
      "--duration",
      "10m",
      "--query-every",
      "1m",
      "--out",
      out,
      "--json",
    ];
    const report = JSON.parse(await net(...words));
    const page = readFileSync(out, "utf8");
    expect(report).toMatchObject({ nodes: 36, answers: 9, complete: 9, wrong: 0 });
    const { dots, places } = scenesOf(page).at(-1);
    const repositories = new Set(report.places.filter((place) => place > 0));
    expect(repositories.size).toBeGreaterThan(0);
    expect(dots.filter(({ id, value, place }) => id && value > 0 && places[place])).toHaveLength(36);
    expect(new Set(places.map(({ station }) => station).filter(Boolean))).toEqual(repositories);
    expect(JSON.stringify(scenesOf(page))).not.toMatch(/NaN|null|undefined/);
    expect(page).toContain("default-src 'none'");
    expect(JSON.parse(await net(...words))).toEqual(report);
  });

  it("copes with a network in which nothing gets through", async () => {
    expect(await net("sim", "--nodes", "1", "--loss", "100%", "--duration", "2m", "--out", out)).toContain(
      "0 of 4 complete",
    );
    expect(JSON.stringify(scenesOf(readFileSync(out, "utf8")))).not.toMatch(/NaN|null|undefined/);
  });

  it.each([
    [["--nodes", "0"], "1 or more"],
    [["--nodes", "5000"], "no more than 1000"],
    [["--loss", "101"], "no more than 100"],
    [["--data-threshold", "-1"], "Give a number"],
    [["--nodes", "5", "--data", folder], "cannot be used with"],
    [["--data", folder], "the folder that has intel-lab/"],
    [["--out", join(folder, "absent", "x.html")], "Give --out another path"],
  ])("refuses %s", (words, message) => expect(net("sim", ...words)).rejects.toThrow(message));
});

describe("varve net base", () => {
  const BAUD = 230400;
  const STEP_MS = 2;

  /** The protocol waits for seconds. Time runs as fast as it can, and what is sent on loopback arrives within a step. */
  function hurry() {
    vi.useFakeTimers({
      toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "Date", "performance"],
    });
    let turn = setImmediate(function step() {
      vi.advanceTimersByTime(STEP_MS);
      turn = setImmediate(step);
    });
    onTestFinished(() => void (clearImmediate(turn), vi.useRealTimers()));
  }

  /** A serial server on loopback, with one node at the far end of its radio. */
  async function radioServer(key?: Buffer) {
    hurry();
    const timeline = new Timeline();
    const startMs = performance.now();
    const pace = setInterval(() => timeline.advance(performance.now() - startMs - timeline.nowMs), STEP_MS);
    const sockets = [];
    const server = createServer((socket) => {
      sockets.push(
        socket
          .setNoDelay()
          .setEncoding("latin1")
          .on("error", () => {}),
      );
      const platform = timeline.boot(1);
      const port = {
        write: (data) => socket.write(data, "latin1"),
        on: (_, listener) => socket.on("data", listener),
      };
      chipDisk(timeline, 1).mount(platform, (log) => {
        const node = joinNetwork(
          log,
          driveUart(
            port,
            { id: 12, network: 3, baud: BAUD, platform },
            key && ((link) => createGuard(baseIdentity(key), link)),
          ),
          {
            platform,
          },
        );
        const sample = () => (node.report(21.5), platform.later(sample, 100));
        sample();
      });
    });
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    onTestFinished(() => void (clearInterval(pace), server.close()));
    return { port: `tcp://127.0.0.1:${server.address().port}`, sockets };
  }

  function start(port: string, signal?: AbortSignal, key?: string) {
    const input = new PassThrough();
    const [answers, warnings] = [[], []];
    const print = (line) => answers.push(JSON.parse(line));
    const flags = { port, baud: BAUD, network: 3, key, history: join(folder, "history") };
    return {
      input,
      answers,
      warnings,
      ended: serveBase(flags, { input, print, warn: (line) => warnings.push(line), signal }),
    };
  }

  it("answers each line in order, and outlives the wrong ones", async () => {
    const { input, answers, ended } = start((await radioServer()).port);
    const wrong = ["range 5", "range 9 1", "range 1 2 noon", "range 1 2 2001-01-01", "dance"];
    input.end(["range 20 25", "", "range 0 1", ...wrong, "aggregate", "status", "quit"].join("\r\n"));
    await ended;
    expect(answers).toMatchObject([
      {
        complete: true,
        missing: [],
        readings: [{ sensor: 12, value: 21.5, since: expect.stringMatching(/Z$/) }],
      },
      { complete: true, readings: [] },
      ...["two numbers", "two numbers", "Give a time", "No assignment", "not a request"].map((text) => ({
        error: expect.stringContaining(text),
      })),
      { sensors: 1, min: 21.5, max: 21.5, mean: 21.5 },
      { intervals: [{ upTo: null, place: "base" }], nodes: [{ id: 12, hops: 1 }] },
    ]);
  });

  it("answers with the nodes' key, and says what is wrong with another or with none", async () => {
    const [right, wrong] = ["right.key", "wrong.key"].map((name) => join(folder, name));
    [right, wrong].forEach(writeNewKey);
    const { port } = await radioServer(readKey(right));
    const { input, answers, ended } = start(port, undefined, right);
    input.end("range 20 25\nstatus\nquit\n");
    await ended;
    expect(answers).toMatchObject([
      { complete: true, readings: [{ sensor: 12, value: 21.5 }] },
      { radio: { forged: 0, replayed: 0 } },
    ]);
    for (const [key, remedy] of [
      [wrong, "Give --key the file"],
      [undefined, "If the nodes have a key"],
    ]) {
      const stop = new AbortController();
      const { warnings, ended } = start(port, stop.signal, key);
      await vi.waitFor(() => expect(warnings.join()).toContain(remedy), 60_000);
      stop.abort();
      await ended;
    }
  });

  it("runs on when its input ends, until it is told to stop or loses the radio", async () => {
    const { port, sockets } = await radioServer();
    const stop = new AbortController();
    const [stopped, cut] = [start(port, stop.signal), start(port)];
    for (const { input } of [stopped, cut]) input.end("status\n");
    await vi.waitFor(
      () => expect([stopped.answers.length, cut.answers.length, sockets.length]).toEqual([1, 1, 2]),
      20_000,
    );
    stop.abort();
    await stopped.ended;
    for (const socket of sockets) socket.destroy();
    await expect(cut.ended).rejects.toThrow("Lost the radio");
  });
});
