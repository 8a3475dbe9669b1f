// The key on the real interpreter: its cipher, and the starter file from init through flash to an answer.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, it, onTestFinished, vi } from "vitest";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { Channel } from "../../../hal/fake/radio-ports.ts";
import { seededRandom } from "../../../hal/fake/random.ts";
import { BLOCKS, hostRadio, standIns, wiring } from "../../../scripts/bench/net/real-node.ts";
import { buildBoard } from "../../../scripts/board/build.ts";
import { loadBoard } from "../../../scripts/board/load.ts";
import { runGuest } from "../../../scripts/engine/run.ts";
import { withBoard } from "../../../scripts/link/connect.ts";
import { CLEAR_LINE, NO_ECHO } from "../../../scripts/link/console.ts";
import { BaseStation } from "../../../scripts/net/base.ts";
import { hostCipher, readKey } from "../../../scripts/net/key.ts";
import { Timeline } from "../../../scripts/net/sim/timeline.ts";
import { startEspruinoBoard } from "../../../scripts/virtual/espruino-board.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";
import { drawnCases, VECTOR_KEY, VECTORS } from "../../hal/ccm-cases.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { project } from "../build/project.ts";
import { verb } from "../deploy/verb.ts";

const BAUD = 19200;

it.skipIf(lacksInterpreter("AES-CCM on ARM", "roomy"))(
  "the board's cipher gives the published vectors, and Node's",
  async () => {
    const node = hostCipher(Buffer.from(VECTOR_KEY, "latin1"));
    const drawn = drawnCases(seededRandom(1)).map((each) => ({
      ...each,
      sealed: node.seal(each.nonce, each.header, each.text),
    }));
    const cases = [...VECTORS, ...drawn];
    const waiting = cases.map(({ nonce, header, text, sealed }) =>
      [VECTOR_KEY, nonce, header, text, sealed].map(btoa),
    );
    const { results } = await runGuest({
      program: fileURLToPath(new URL("../../hal/ccm-guest.ts", import.meta.url)),
      modules: ["varve-keyed", "varve-net-uart"],
      size: "roomy",
      handlers: { next: () => waiting.shift() },
    });
    expect(results).toEqual(cases.map(({ text, sealed }) => [btoa(sealed), btoa(text), true]));
  },
);

it.skipIf(lacksInterpreter("flashing a node with a key"))(
  "a flashed node answers, and repeats no stamp across restarts and flashes",
  async () => {
    const path = join(project({}), "board.ts");
    await verb("init", "--board", "piconode", path);
    const text = readFileSync(path, "utf8")
      .replace('"15s"', '"2s"')
      .replace('cs: "A8"', `cs: "A8", blockCount: ${BLOCKS}`)
      .replace("network: 0", `network: 0, baud: ${BAUD}`)
      .replace("ready(store) {", "ready(store) { (global as unknown as { radio: unknown }).radio = radio;");
    writeFileSync(path, text);
    const key = readKey(join(path, "../network.key"));
    const built = Buffer.concat((await buildBoard(await loadBoard(path))).map(({ bytes }) => bytes));
    expect(built.includes(key) || built.includes(key.toString("hex"))).toBe(false);

    const timeline = new Timeline();
    const channel = new Channel(timeline, { baud: BAUD, latencyMs: 5 });
    const [sent, heard]: string[][] = [[], []];
    const port = channel.port(1);
    let temperature = 21.5;
    let feed: (data: string) => void;
    const tapped = {
      write: (frame: string) => (sent.push(frame), port.write(frame)),
      on: (_, listener) => port.on("data", (feed = listener)),
    };
    const chip = createChip("w25q128", new VirtualClock(), { blockCount: BLOCKS });
    const board = await startEspruinoBoard({
      chip,
      prelude: standIns(30),
      handlers: wiring(tapped, () => temperature),
    });
    const { address, close } = await serveConsole(board, 0);
    onTestFinished(async () => (close(), await board.stop()));
    const flags = ["--port", address, "--timeout", "60s"];
    const on = (code: string) =>
      withBoard({ port: address, timeout: 60_000 }, (session) => session.evaluate(code));

    const platform = timeline.boot(1, Date.now());
    const basePort = channel.port(0);
    const radio = hostRadio(
      { port: () => ({ on: basePort.on, write: (frame) => (heard.push(frame), basePort.write(frame)) }) },
      { id: 0, baud: BAUD, platform },
      key,
    );
    const base = new BaseStation(radio, platform, { holdMs: 0, flightMs: 0 });
    const startMs = performance.now();
    const pace = setInterval(() => timeline.advance(performance.now() - startMs - timeline.nowMs), 4);
    onTestFinished(() => clearInterval(pace));
    const until = (check: () => unknown) => vi.waitFor(check, { timeout: 90_000, interval: 300 });
    async function reads(value: number) {
      temperature = value;
      await until(() => expect(base.history.current.readings(Infinity).get(1)?.value).toBe(1000 * value));
    }

    const said = await verb("flash", "--board", path, ...flags);
    expect(said.out + said.err).not.toContain(key.toString("hex"));
    await reads(22);

    // The old frames are the first that it hears as it starts again.
    const old = heard.slice(0, 8);
    // A session would say it again if the answer were late, and so restart the node twice.
    board.write(`${CLEAR_LINE}${NO_ECHO}global.old=1,setTimeout(load,1)\n`);
    await until(async () => expect(await on("!global.old&&!!global.radio")).toBe(true));
    old.forEach((frame) => feed(frame));
    await until(async () =>
      expect(await on("radio.counts.unproven+radio.counts.replayed")).toBeGreaterThanOrEqual(old.length),
    );
    await reads(25);
    const replayed = await on("radio.counts.replayed");
    old.forEach((frame) => feed(frame));
    await until(async () =>
      expect(await on("radio.counts.replayed")).toBeGreaterThanOrEqual(replayed + old.length),
    );

    await verb("clear", "--yes", ...flags);
    await verb("flash", "--board", path, ...flags);
    await reads(28);

    const stamps = sent.map((frame) => Buffer.from(frame, "latin1").toString("hex", 12, 23));
    const blocks = [...new Set(stamps.map((stamp) => stamp.slice(0, 17)))];
    expect(new Set(stamps).size).toBe(stamps.length);
    expect(blocks.map((block) => block.slice(12))).toEqual(["00000", "00001", "00000"]);
    expect(radio.counts).toMatchObject({ forged: 0, replayed: 0 });
  },
  600_000,
);
