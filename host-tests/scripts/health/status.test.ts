import { afterEach, expect, test, vi } from "vitest";
import { statusText } from "../../../scripts/deploy/status-text.ts";
import { BoardReader } from "../../../scripts/link/board-reader.ts";
import { BoardError, runJob } from "../../../scripts/link/job.ts";
import { explained } from "../../../scripts/link/logger.ts";
import { NOW_MS, useFakeTime } from "../link/wire.ts";
import { desk } from "./desk.ts";

useFakeTime();
afterEach(() => vi.restoreAllMocks());

const channels = { temp: { step: 0.1 }, light: {} };
const room = { every: "1s", deadline: "1h", channels, read: () => [20.2, 7] };

test("a sound board is healthy, with its latest values and the age of its last confirmed row", async () => {
  const board = desk({ streams: { room: { ...room, every: "10s" }, door: { channels: { open: {} } } } });
  board.pass(14_000);
  const status = await board.status();
  expect(status).toMatchObject({ healthy: true, problems: [], restarts: 0 });
  expect(status.streams.room).toMatchObject({ seq: 3, skipped: 0, failedReads: 0, badValues: {} });
  expect(status.streams.room.latest).toEqual({ temp: 20.2, light: 7 });
  expect(Math.round(status.streams.room.confirmedAgeMs! / 1000)).toBe(4);
  expect(status.streams.door).toMatchObject({ latest: null, confirmedAgeMs: null });
  expect(statusText(status)).toMatch(/latest 2030.*: temp 20.2, light 7\n[^]*Health {2}good$/);
});

test("a chip that has gone is a problem, although no deadline has passed yet", async () => {
  const board = desk({ streams: { room } });
  board.pass(3500);
  await board.status();
  board.chip.remove();
  board.pass(20_000);
  const { healthy, problems, streams } = await board.status();
  expect(Math.floor(streams.room.confirmedAgeMs! / 1000)).toBe(20);
  expect(healthy).toBe(false);
  expect(problems).toContainEqual(expect.stringMatching(/cannot write its newest rows: .*selftest/));
});

test("a board whose timers have all died is not healthy", async () => {
  const board = desk({ streams: { room } });
  board.pass(3000);
  board.clock.reset();
  board.clock.cancel = () => {};
  board.pass(60_000);
  expect((await board.status()).problems).toEqual([expect.stringMatching(/room has stopped: .* overdue/)]);
});

test("a dead sensor, dropped rows and a wrong clock are each a problem", async () => {
  const read = () => JSON.parse("{");
  const board = desk(
    { streams: { room: { ...room, read }, door: { channels: { open: {} } } } },
    NOW_MS - 600_000,
  );
  board.pass(1500);
  board.logger().store!.stream("door").append([Infinity]);
  expect((await board.status()).problems).toEqual(
    expect.arrayContaining([
      expect.stringMatching(/clock is 10 minutes behind/),
      expect.stringMatching(/room has no values in its newest row/),
      expect.stringMatching(/door dropped 1 row\./),
    ]),
  );
  expect((await desk({ streams: { room } }, 0).status()).problems).toEqual([
    expect.stringMatching(/clock is not set/),
  ]);
});

test("a job that the lack of memory has killed is named as that, at once and at every later command", async () => {
  const board = desk({ streams: { room } });
  board.pass(1500);
  // As Espruino's, which forgets a flag once it has been read.
  await board.on((session) => session.evaluate('(f=>E.getErrorFlags=()=>f.splice(0))(["MEMORY"])'));
  const error = await board
    .on((session) => runJob(session, "", 3_600_000))
    .catch((error: BoardError) => error);
  expect(explained(error as BoardError, "No").message).toMatch(
    /^No: it ran out of RAM \(out of memory\)\. Reset/,
  );
  expect((await board.status()).problems).toEqual([expect.stringMatching(/out of memory/)]);
});

test("a job that is slow on a full chip is put down to reclaim, and not to the wiring", async () => {
  const board = desk({ streams: { room } });
  board.pass(1500);
  const slowJob = async () => {
    const error = await board.on((session) => runJob(session, "", 100)).catch((error: BoardError) => error);
    return explained(error as BoardError, "No").message;
  };
  expect(await slowJob()).toMatch(/It is busy, or its work has stopped/);
  const stream = board.logger().store!.stream("room");
  while (board.logger().store!.status().freeBlocks > 8) {
    for (let row = 0; row < 100; row++)
      stream.append([1e7 * board.clock.random(), 1e9 * board.clock.random()]);
    board.clock.advance(100);
  }
  expect(await slowJob()).toMatch(/busy reclaiming/);
  expect(explained(new BoardError("QUEUE_FULL", "QUEUE_FULL"), "No").message).toMatch(/busy reclaiming/);
});

test("a restart in the middle of a job is named", async () => {
  const board = desk({ streams: { room } });
  board.pass(1500);
  const restart = "setTimeout(()=>{delete global.varveJob},50)";
  await expect(board.on((session) => runJob(session, restart))).rejects.toThrow(/^it restarted$/);
  await expect(
    board.on((session) => runJob(session, `global.__FILE__=".bootcde";${restart}`)),
  ).rejects.toThrow(/out of RAM \(out of memory\), and restarted/);
});

test("a query whose job the lack of memory has killed ends, and says so", async () => {
  const board = desk({ streams: { room } });
  board.pass(3500);
  const query = board.on(async (session) => {
    const reader = await BoardReader.open(session);
    board.clock.wait(board.logger().store!.flush);
    await session.evaluate(
      '[varve.store.stream=()=>({query:()=>({cancel(){}})}),E.getErrorFlags=()=>["MEMORY"]]',
    );
    await reader.rows("room", { last: 3 }).next();
  });
  await expect(query).rejects.toThrow(/The query failed on the wire: it ran out of RAM/);
});
