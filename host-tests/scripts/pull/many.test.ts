// One pull for many boards, each on a TCP port of its own.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { type MemberOutcome, pullFleet } from "../../../scripts/pull/fleet.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";
import { reservedPort } from "../../ports.ts";
import { json, scratch, varve } from "../cli/varve.ts";
import { sessionOver } from "../link/wire.ts";
import { rig } from "./rig.ts";

const file = scratch();

async function fleet(count: number) {
  const boards = [];
  for (let seed = 1; seed <= count; seed++) {
    const board = rig(undefined, "w25q80", { seed });
    board.log(seed);
    const console = await serveConsole(board.board(), await reservedPort());
    onTestFinished(() => (console.close(), board.board().halt()));
    boards.push({ ...board, port: console.address, unplug: console.close });
  }
  return boards;
}
const linesOf = (folder: string, name: string) =>
  readFileSync(join(folder, name), "utf8").split("\n").slice(1, -1);

test("twenty boards, one of them dead, are pulled by one command", async () => {
  const boards = await fleet(20);
  const [dead] = boards.splice(6, 1);
  dead.board().write = () => {};
  dead.unplug();
  const folder = file("fleet");
  const listed = boards.map(({ port }, i) => `${port}${i % 2 ? ", " : "\t"}bed ${i} # by the door`);
  const list = file("fleet.txt", ["\ufeff# The beds", `${dead.port} shed`, "", ...listed].join("\r\n"));

  const { status, out, err } = await varve("pull", "--fleet", list, "--out", folder);
  expect([status, out.split("\n").at(-2)]).toEqual([
    1,
    `Pulled 19 of 20 boards. Failed: shed (${dead.port})`,
  ]);
  expect(err).toContain(`shed (${dead.port}): Cannot open`);
  for (const board of boards) board.log(2);
  const again = JSON.parse((await varve("pull", "--fleet", list, "--out", folder, "--json")).out);
  expect(again).toMatchObject({ rows: 38, failed: 1 });
  expect(again.boards.slice(0, 2)).toMatchObject([
    { name: "shed", error: expect.any(String) },
    { name: "bed 0", rows: 2 },
  ]);
  expect(boards.map((_, i) => linesOf(folder, `bed_${i}.csv`))).toEqual(
    boards.map(({ given }) => given.room),
  );
});

test("each --port counts, and a board without a name goes by its address", async () => {
  const boards = await fleet(2);
  const folder = file("ports");
  const ports = boards.flatMap(({ port }) => ["--port", port]);
  expect(await json("pull", ...ports, "--out", folder, "--image", folder)).toMatchObject({
    rows: 3,
    failed: 0,
  });
  for (const { port, given } of boards) {
    const stem = `127_0_0_1_${new URL(port).port}`;
    expect(linesOf(folder, `${stem}.csv`)).toEqual(given.room);
    expect(await json("query", join(folder, `${stem}.img`))).toHaveLength(given.room.length);
  }
});

test("boards on wires go by their serial numbers, and two with the same one are never merged", async () => {
  const boards = await fleet(2);
  const folder = file("wires");
  for (const { board } of boards) board().write('getSerial = () => "ab-12"\n');
  let outcomes: MemberOutcome[] = [];
  await pullFleet(
    [{ port: "0" }, { port: "1" }],
    { out: folder },
    {
      connect: async ({ port }) => sessionOver(boards[Number(port)].board()),
      onRound: (given) => (outcomes = given),
      warn() {},
    },
  );
  expect(outcomes).toMatchObject([
    { name: "ab-12", counts: { rows: 1 } },
    { error: expect.stringMatching(/ab-12 too/) },
  ]);
  expect(readdirSync(folder)).toEqual(["ab-12.csv", "ab-12.csv.cursor"]);
});

test("--follow goes on with the others while one board is away", async () => {
  const [away, board] = await fleet(2);
  away.unplug();
  const [folder, stop] = [file("followed"), new AbortController()];
  const onRound = vi.fn(() => (onRound.mock.calls.length < 3 ? board.log(4) : stop.abort()));
  const members = [away, board].map(({ port }, i) => ({ port, name: `n${i}` }));
  await pullFleet(
    members,
    { out: folder, follow: true, every: 1 },
    { onRound, warn() {}, signal: stop.signal },
  );
  expect([linesOf(folder, "n1.csv"), board.given.room.length]).toEqual([board.given.room, 10]);
});

test("what a board has counted is passed on, under its name", async () => {
  const [board, other] = await fleet(2);
  board
    .store()
    .stream("room")
    .append([Infinity, 1], () => {});
  const list = file("troubled.txt", `${board.port} shed\n${other.port} barn\n`);
  const { status, err } = await varve("pull", "--fleet", list, "--out", file("troubled"));
  expect([status, err.match(/^.*dropped 1 row/gm)]).toEqual([0, ["varve: shed: Stream room dropped 1 row"]]);
});

// Each is refused before any port is opened.
test.each<[string[], RegExp]>([
  [["--fleet", file("empty.txt", "# none\n"), "--out", file("a")], /lists no board/],
  [["--fleet", file("absent.txt"), "--out", file("a")], /Cannot read/],
  [
    ["--fleet", file("twice.txt", `${file("p")} shed\n${file("q")} Shed\n`), "--out", file("a")],
    /Two boards have the name/,
  ],
  [["--port", file("p"), "--port", file("q"), "--out", file("log.csv", "")], /is a folder/],
  [["--port", file("p"), "--port", file("q")], /Say where/],
  [["--port", file("p"), "--port", file("q"), "--to", "nowhere"], /--to takes an address/],
])("a wrong call is refused (%#)", async (flags, message) => {
  expect(await varve("pull", ...flags)).toEqual({ status: 2, out: "", err: expect.stringMatching(message) });
});
