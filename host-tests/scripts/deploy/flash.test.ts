// What `flash` checks before it changes anything, against a console that only says what board it is.
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { E } from "../../../hal/natives.ts";
import { loadBoard } from "../../../scripts/board/load.ts";
import { flashBoard } from "../../../scripts/deploy/flash.ts";
import { writeFile } from "../../../scripts/deploy/storage.ts";
import { lineEditor } from "../../../scripts/virtual/line-editor.ts";
import type { VirtualBoard } from "../../../scripts/virtual/server.ts";
import { inFakeTime, sessionOver, useFakeTime, type Wire } from "../link/wire.ts";

useFakeTime();
const FILE = {
  name: ".bootcde",
  code: "",
  bytes: Buffer.from(Array.from({ length: 5000 }, (_, at) => at * at)),
};

function desk(
  {
    type = "PUCKJS",
    version = "2v29",
    natives = { ...E, nativeCall() {}, getAddressOf() {} } as object,
    freeBytes = 0,
    spoil = (data: string) => data,
  },
  wire?: Wire,
) {
  const files: Record<string, string> = {};
  const storage = {
    list: () => [],
    getStats: () => ({ freeBytes, trashBytes: 100 }),
    read: (name: string, at = 0, length = Infinity) => files[name]?.slice(at, at + length),
    // As Espruino's: offset 0 starts a file, and no byte can be written twice.
    write(name: string, data: string, at: number) {
      if (at && files[name].length !== at) throw new Error("File already written with different data");
      return !!(files[name] = (at ? files[name] : "") + spoil(data));
    },
  };
  const print = (...values: string[]) => board.onData?.(values.join(" ") + "\r\n");
  const globals = {
    print,
    atob,
    E: natives,
    require: () => storage,
    process: { version, env: { BOARD: type, EXPTR: 1 } },
  };
  const write = lineEditor((line) => {
    try {
      runInNewContext(line, globals);
    } catch (error) {
      print(`Uncaught ${error}`);
    }
  });
  const board = { write } as VirtualBoard;
  return { files, session: sessionOver(board, wire) };
}

test.each([
  [{ type: "PIXLJS" }, /is a PIXLJS, but .* has target "PUCKJS"/],
  [{ version: "2v9.12" }, /runs Espruino 2v9.12. Update it to a full build of 2v21/],
  [{ version: "1v99" }, /runs Espruino 1v99/],
  [{ natives: {} }, /without E.CRC32/],
  [{ type: "NODE" }, /--engine espruino/],
  [{ freeBytes: 4000 }, /has room for 4100 bytes, and this needs 5032. Nothing was changed/],
])("a board with %j is refused", async (board, message) => {
  const { session, files } = desk(board);
  const loaded = await loadBoard("puckjs");
  await expect(inFakeTime(flashBoard(session, loaded, [FILE], { say() {} }))).rejects.toThrow(message);
  expect(files).toEqual({});
});

test("a file crosses a faulty link whole, a chunk of the given size for each acknowledgement", async () => {
  const { session, files } = desk({}, { bytesPerSecond: 2500, faultRate: 0.001, timeoutMs: 60_000 });
  const acknowledged: number[] = [];
  await inFakeTime(writeFile(session, FILE, 128, (bytes) => acknowledged.push(bytes)));
  expect(files[FILE.name]).toBe(FILE.bytes.toString("latin1"));
  expect(acknowledged).toHaveLength(40);
  expect(session.traffic.retries).toBeGreaterThan(10);
});

test("a file that Storage does not keep is an error", async () => {
  const { session } = desk({ spoil: (data) => "?" + data.slice(1) });
  await expect(inFakeTime(writeFile(session, FILE, 512, () => {}))).rejects.toThrow(/does not read back/);
});
