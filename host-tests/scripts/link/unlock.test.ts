// A session and a locked console, in fake time.
import { afterEach, expect, test, vi } from "vitest";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { UsageError } from "../../../scripts/cli/errors.ts";
import { currentPassword, newPasskey, newPassword } from "../../../scripts/link/password.ts";
import { Locked, WrongPassword } from "../../../scripts/link/unlock.ts";
import { startNodeBoard } from "../../../scripts/virtual/node-board.ts";
import { inFakeTime, sessionOver, useFakeTime } from "./wire.ts";

useFakeTime();
afterEach(() => vi.unstubAllEnvs());

const password = `made-up '"\\ 12345678`;
const lockedBoard = () =>
  startNodeBoard(createChip("w25q80", new VirtualClock(), { blockCount: 16 }), undefined, { password });
const knock = (board: ReturnType<typeof lockedBoard>) => inFakeTime(sessionOver(board).evaluate("1"));

test("a session unlocks once, and locks again as it closes", async () => {
  const board = lockedBoard();
  const session = sessionOver(board, { password });
  expect(await inFakeTime(session.evaluate("6*7"))).toBe(42);
  expect(await inFakeTime(session.evaluate("6*8"))).toBe(48);
  expect(session.logins).toBe(1);
  await inFakeTime(session.close());
  await expect(knock(board)).rejects.toThrow(Locked);
});

test("a wrong password is named as such, is not shown, and runs nothing", async () => {
  const board = lockedBoard();
  const asked = sessionOver(board, { password: "guessed" }).evaluate("global.ran=1");
  const error = await inFakeTime(asked).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(WrongPassword);
  expect(error.message).not.toContain("guessed");
  expect(await inFakeTime(sessionOver(board, { password }).evaluate("!!global.ran"))).toBe(false);
});

test("a console whose host has vanished locks itself, and a host that stays logs in again", async () => {
  const board = lockedBoard();
  const session = sessionOver(board, { password });
  await inFakeTime(session.evaluate("1"));
  vi.advanceTimersByTime(61_000);
  expect(await inFakeTime(session.evaluate("2"))).toBe(2);
  expect(session.logins).toBe(2);
  vi.advanceTimersByTime(61_000);
  await expect(knock(board)).rejects.toThrow(Locked);
});

test.each([
  { bytesPerSecond: 2500, faultRate: 0.001 },
  { bytesPerSecond: 100, timeoutMs: 60_000 },
])("the right password is never called wrong over %j", async (wire) => {
  for (let seed = 1; seed <= (wire.faultRate ? 20 : 1); seed++) {
    const board = lockedBoard();
    expect(await inFakeTime(sessionOver(board, { ...wire, seed, password }).evaluate("3"))).toBe(3);
    board.halt();
  }
});

test.each([
  ["123456789012345678901", /more than 20 characters/],
  ["pässword", /ASCII/],
  ["two\nlines", /ASCII/],
  ["ends*/early", /without/],
])("the password %j is refused, and not shown", async (given, message) => {
  vi.stubEnv("VARVE_PASSWORD", given);
  for (const source of [currentPassword("P"), newPassword()]) {
    const error = await source.catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toMatch(message);
    expect(error.message).not.toContain(given);
  }
});

test.each(["", "12345", "1234567", "12345a"])("the passkey %j is refused", async (given) => {
  vi.stubEnv("VARVE_PASSKEY", given);
  await expect(newPasskey()).rejects.toThrow(/six digits/);
});
