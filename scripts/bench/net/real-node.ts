// The shipped node board file on the real interpreter, with its serial port on a fake radio channel.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Kind, Mapping, Summary } from "../../../firmware/net/messages.ts";
import { pack } from "../../../firmware/runtime/numbers.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { Channel } from "../../../hal/fake/radio-ports.ts";
import type { Platform } from "../../../hal/platform.ts";
import type { Radio } from "../../../hal/radio.ts";
import { createGuard } from "../../../hal/radio-guard.ts";
import { driveUart, type SerialPort } from "../../../hal/uart-link.ts";
import { buildBoard } from "../../board/build.ts";
import type { InterpreterSize } from "../../engine/interpreter.ts";
import { boardPath, loadBoard } from "../../board/load.ts";
import { NETWORK_KEY } from "../../board/network-key.ts";
import type { StorageFile } from "../../build/storage-file.ts";
import { Failure } from "../../cli/errors.ts";
import { runGuest } from "../../engine/run.ts";
import type { Handlers } from "../../engine/serve.ts";
import { type Answer, BaseStation } from "../../net/base.ts";
import { baseIdentity, newKeyFile } from "../../net/key.ts";
import { START_MS } from "../../net/sim/network.ts";
import { Timeline } from "../../net/sim/timeline.ts";

export const BLOCKS = 32;
/** As many as one pass over the log covers, which is when a query takes the most RAM. */
const SENSORS = 128;
/** So many readings of each fill a page, so that the query reads from the chip. */
const ROUNDS = 3;
const FRAME_READINGS = 4;
/** With the reply, so many frames that have no route yet all but fill the outbox. */
const HELD_FRAMES = 28;
const LIMIT_MS = 300_000;

/** The Pico's serial port and thermometer, as calls to the handlers of `wiring`. */
export const standIns = (pollMs: number): string => `
  global.USB = { setConsole: function () {} };
  E.getTemperature = function () { return hostCall("temperature"); };
  Serial1; global.Serial1 = {
    setup: function () {},
    write: function (data) { hostCall("write", btoa(data)); },
    on: function (_, listener) {
      (function poll() {
        var data = hostCall("read");
        setTimeout(poll, ${pollMs});
        if (data) listener(data);
      })();
    }
  };`;

/** Brings the host's side up to the guest's time before each call. A board's timers never end, so a throw ends them. */
const PACED = `
  global.hostCall = function (name, argument) {
    if (harness.call("pace") && name == "read") {
      harness.exit();
      throw "The run is over";
    }
    return harness.call(name, argument);
  };`;

export function wiring(port: SerialPort, temperature: () => number): Handlers {
  let unread = "";
  port.on("data", (data) => (unread += data));
  return {
    temperature,
    write: (data: string) => port.write(atob(data)),
    read() {
      const bytes = Buffer.from(unread, "latin1");
      unread = "";
      return bytes;
    },
  };
}

/** A station on the host's side. */
export function hostRadio(
  channel: Pick<Channel, "port">,
  options: { id: number; baud?: number; platform: Platform },
  key?: Buffer,
): Radio {
  return driveUart(
    channel.port(options.id),
    options,
    key && ((link) => createGuard(baseIdentity(key), link)),
  );
}

/** For an interpreter that is not ARM. Without the kernel no code is compressed, so it takes a WiFi's Storage. */
export const withoutKernel = (text: string): string =>
  text.replace('target: "PICO_R1_3",', 'target: "ESPRUINOWIFI", kernel: false,');

/** What `flash` would write: with this id, radio speed and key, a small chip, and a reading every two seconds. */
export async function nodeFiles(
  id: number,
  baud: number,
  key?: Buffer,
  edit = (text: string) => text,
): Promise<StorageFile[]> {
  const folder = mkdtempSync(join(tmpdir(), "varve-node-"));
  const keyed = readFileSync(boardPath("piconode"), "utf8")
    .replace("ID = 1", `ID = ${id}`)
    .replace('"15s"', '"2s"')
    .replace('cs: "A8"', `cs: "A8", blockCount: ${BLOCKS}`)
    .replace("network: 0", `network: 0, baud: ${baud}`);
  const text = key
    ? keyed
    : keyed.replaceAll("varve-keyed", "varve-net-uart").replace(/net: { key.*/, "net: true,");
  const secrets = key ? [{ name: NETWORK_KEY.file, code: "", bytes: newKeyFile(key) }] : [];
  try {
    writeFileSync(join(folder, "board.ts"), edit(text));
    return [...secrets, ...(await buildBoard(await loadBoard(join(folder, "board.ts"))))];
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The most variables in use while node 1 logs, stores 128 sensors' readings, and answers for all with a full outbox. */
export async function peakVariables(size: InterpreterSize, key?: Buffer): Promise<number> {
  const baud = 9600;
  const timeline = new Timeline();
  const channel = new Channel(timeline, { baud, hears: (from, to) => from === 1 || to === 1 });
  const platform = timeline.boot(1, START_MS);
  const base = new BaseStation(hostRadio(channel, { id: 0, baud, platform }, key), platform, {
    holdMs: 0,
    plan: ({ producers }) => ({ low: 0, width: 1, places: [producers[0]?.id ?? 0] }),
  });
  let answer: Answer | undefined;

  // One neighbour speaks for all of the other sensors. It has no summary to give, so the base station is told of it.
  base.census.add([2, ...new Array<number>(Summary.Neighbours - 1).fill(0)], START_MS);
  const relay = hostRadio(channel, { id: 2, baud, platform }, key);
  const storedFrames = (ROUNDS * SENSORS) / FRAME_READINGS;
  function send(frame: number): void {
    if (frame === storedFrames + HELD_FRAMES)
      return base.query(0, Infinity, undefined, (given) => (answer = given));
    // A reading waits for an assignment that is newer than the node's.
    const version = base.history.current.mapping[Mapping.Version] + (frame < storedFrames ? 0 : 1);
    const records = Array.from({ length: FRAME_READINGS }, (_, at) => {
      const reading = frame * FRAME_READINGS + at;
      return pack([
        2 + (reading % SENSORS),
        reading,
        platform.now(),
        version,
        20_000 + 997 * reading,
        20_000,
      ]);
    });
    relay.send(1, String.fromCharCode(Kind.Data) + records.join(""), () => send(frame + 1));
  }
  platform.later(() => base.renew(), 12_000);
  platform.later(() => send(0), 18_000);

  const clock = new VirtualClock();
  const handlers = wiring(channel.port(1), () => 20);
  const outcome = await runGuest({
    files: await nodeFiles(1, baud, key, size === "full" ? withoutKernel : undefined),
    chip: createChip("w25q128", clock, { blockCount: BLOCKS }),
    watchMemory: true,
    size,
    prelude: PACED + standIns(200),
    handlers: {
      ...handlers,
      pace() {
        timeline.advance(clock.uptime() - timeline.nowMs);
        return !!answer || clock.uptime() > LIMIT_MS;
      },
    },
  });
  if (answer?.readings.length !== SENSORS + 1)
    throw new Failure(`The node did not answer in full\n${outcome.output}`);
  return outcome.peakVariables;
}
