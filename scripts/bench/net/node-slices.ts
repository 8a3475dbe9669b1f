// The slices of the shipped node on the ARM interpreter, while a neighbour sends it the fullest frame of each kind.
import { Kind, Wire } from "../../../firmware/net/messages.ts";
import { pack, readerOf, unpack } from "../../../firmware/runtime/numbers.ts";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { Channel } from "../../../hal/fake/radio-ports.ts";
import { Failure } from "../../cli/errors.ts";
import { START_MS } from "../../net/sim/network.ts";
import { Timeline } from "../../net/sim/timeline.ts";
import { loopTurn } from "../interpreter/baseline.ts";
import { MeteredBoard } from "../meter/board.ts";
import { BLOCKS, hostRadio, nodeFiles } from "./real-node.ts";

const [NODE, NEIGHBOUR] = [1, 8000];
const BAUD = 9600;
const STEP_MS = 50;
const LIMIT_MS = 30_000;
const VERSION = START_MS / 1000;
/** The lowest values are the node's, and each other interval has a repository of its own. */
const PLACES = [NODE, ...Array.from({ length: 14 }, (_, at) => 4000 + at)];

/** For the Pico's own parts. The port keeps what is written until the host asks. */
const STAND_INS = `global.USB = { setConsole: function () {} }; E.getTemperature = function () { return 21.5; };
  ["A8", "B3", "B4", "B5", "B6", "B7"].forEach(function (pin, at) { global[pin] = global["D" + at]; });
  global.written = ""; Serial1;
  global.Serial1 = { setup: function () {}, write: function (data) { written += data; }, on: function (_, given) { global.hear = given; } }; 0`;

/** Leaves only the node's own work: the logger reads once, and the node's log holds nothing and takes no time. */
const withoutLog = (text: string): string =>
  text.replace('"2s"', '"1h"').replace(
    'store.stream("net")',
    `{ append: (_values, _time, done) => setTimeout(done, 1),
       query: (_options, _onRow, done) => setTimeout(done, 1, null, { damaged: 0 }) }`,
  );

/** A frame of as many records as fit, and the kind of record that shows when the node has dealt with them. */
interface Trial {
  name: string;
  kind: Kind;
  recordAt(index: number): number[];
  result?: Kind;
  isSingle?: boolean;
}

function trials(nowMs: () => number, frameBytes: number): Trial[] {
  const reading = (value: number) => (at: number) => [5000 + at, 4096, nowMs(), VERSION, value, value];
  const longest = (start: number[]) => (): number[] => {
    const record = [...start];
    while (record.length + 1 < Wire.RecordLimit && pack([...record, NEIGHBOUR]).length < frameBytes)
      record.push(NEIGHBOUR);
    return record;
  };
  const query = (target: number, id: number): number[] => [
    id,
    target,
    0,
    START_MS,
    900_000,
    -1e6,
    1e6,
    2,
    500,
  ];
  const mapping = [VERSION, START_MS, 1, 100, 2000, 0, 0, 70, 10_000, 1000, ...PLACES];
  const summary = [
    5000,
    8000,
    START_MS,
    9000,
    900,
    0,
    30,
    20_000,
    29_000,
    700_000,
    ...Array(Wire.Bins).fill(3),
  ];
  const beacon = (): number[] => [VERSION, nowMs() - START_MS, nowMs(), 0, ...PLACES.map(() => 1), 1];
  return [
    { name: "mapping", kind: Kind.Mapping, recordAt: () => mapping, result: Kind.Mapping, isSingle: true },
    { name: "beacon", kind: Kind.Beacon, recordAt: beacon, result: Kind.Data, isSingle: true },
    { name: "data.relayed", kind: Kind.Data, recordAt: reading(24_500), result: Kind.Data },
    { name: "receipt", kind: Kind.Receipt, recordAt: (at) => [5000 + (at % 4), 4096], result: Kind.Receipt },
    { name: "data.kept", kind: Kind.Data, recordAt: reading(10_500), result: Kind.Receipt },
    {
      name: "overdue",
      kind: Kind.Overdue,
      recordAt: (at) => [5000 + at, 4097, nowMs(), 0],
      result: Kind.Overdue,
    },
    { name: "summary", kind: Kind.Summary, recordAt: longest(summary), result: Kind.Summary },
    { name: "reply", kind: Kind.Reply, recordAt: longest([1, 5000, -1]), result: Kind.Reply },
    {
      name: "query.relayed",
      kind: Kind.Query,
      recordAt: longest([...query(5000, 1), NODE]),
      result: Kind.Query,
    },
    { name: "flood", kind: Kind.Flood, recordAt: (at) => query(Wire.Local, 2 + at), result: Kind.Reply },
  ];
}

/** The longest slice for each kind of frame, in empty loop turns: from its arrival until its outcome is on the air. */
export async function frameSlices(key: Buffer | undefined, hasLog: boolean): Promise<Record<string, number>> {
  const timeline = new Timeline();
  const channel = new Channel(timeline, { baud: BAUD });
  const platform = timeline.boot(1, START_MS);
  const neighbour = hostRadio(channel, { id: NEIGHBOUR, baud: BAUD, platform }, key);
  const port = channel.port(NODE);
  let unread = "";
  let heard: { kind: Kind; record: number[] }[] = [];
  port.on("data", (data) => (unread += data));
  neighbour.onFrame = (_, payload) => {
    for (const reader = readerOf(payload.slice(1)); reader.at < reader.bytes.length;)
      heard.push({ kind: payload.charCodeAt(0), record: unpack(reader) });
  };
  const turn = await loopTurn();
  const files = await nodeFiles(NODE, BAUD, key, hasLog ? undefined : withoutLog);
  // Its clock is set already, since setting a Linux build's upsets its timers.
  const chip = createChip("w25q128", new VirtualClock({ timeMs: START_MS }), { blockCount: BLOCKS });

  return MeteredBoard.run({ files, chip, size: "roomy" }, async (board) => {
    async function runUntil(what: string, isDone: () => boolean): Promise<void> {
      for (const endMs = timeline.nowMs + LIMIT_MS; !isDone();) {
        if (timeline.nowMs > endMs)
          throw new Failure(`The node did not deal with the ${what}\n${board.printed}`);
        const given = `void setTimeout(hear, 0, atob("${btoa(unread)}"))`;
        if (unread) await board.quietly(given);
        unread = "";
        await board.wait(STEP_MS);
        timeline.advance(STEP_MS);
        const written = await board.quietly<string>(`[btoa(written), written = ""][0]`);
        if (written) port.write(atob(written));
      }
    }

    await board.quietly(STAND_INS);
    await board.boot();
    await runUntil("start", () => timeline.nowMs > 5000);

    const slices: Record<string, number> = {};
    for (const { name, kind, recordAt, result, isSingle } of trials(platform.now, neighbour.frameBytes)) {
      let payload = String.fromCharCode(kind) + pack(recordAt(0));
      for (let at = 1; !isSingle && (payload + pack(recordAt(at))).length <= neighbour.frameBytes; at++)
        payload += pack(recordAt(at));
      let isAcknowledged = false;
      heard = [];
      neighbour.send(NODE, payload, (acknowledged) => (isAcknowledged = acknowledged));
      const isDone = (): boolean => isAcknowledged && heard.some((each) => each.kind === result);
      const tally = await board.measure(() => runUntil(name, isDone));
      slices[name] = tally.longestTurn / turn;
    }
    return slices;
  });
}
