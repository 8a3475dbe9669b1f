// The emulator cannot run the native kernel, which a real watch does.
import { expect, test } from "vitest";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { MeteredBoard } from "../../../scripts/bench/meter/board.ts";
import { WATCH } from "../../../scripts/bench/storage/app-change.ts";
import { buildBoard } from "../../../scripts/board/build.ts";
import { loadBoard } from "../../../scripts/board/load.ts";
import { WATCH_BOOT_FILE } from "../../../scripts/board/watch.ts";
import { lacksInterpreter } from "../../interpreter.ts";

test.skipIf(lacksInterpreter("the watch's program on the native kernel", "roomy"))(
  "the watch opens its store on the native kernel, lets go of it, and opens it again",
  async () => {
    const files = await buildBoard(await loadBoard("banglejs2"));
    // The chip is there only for its clock.
    const chip = createChip("w25q80", new VirtualClock({ timeMs: Date.UTC(2026, 0) }));
    await MeteredBoard.run({ files, chip, size: "roomy" }, async (board) => {
      await board.quietly(WATCH);
      await board.quietly(`void eval(require("Storage").read("${WATCH_BOOT_FILE}"))`);
      const seqs: number[] = [];
      for (let visit = 0; visit < 2; visit++) {
        await board.wait(120_000);
        expect(await board.quietly("typeof global.varveRelease")).toBe("undefined");
        seqs.push(await board.job("varve.use((e,store)=>done(e,store&&store.status().streams.wrist.seq))"));
        expect(await board.quietly("typeof global.varveRelease")).toBe("function");
      }
      expect(seqs[1] - seqs[0]).toBe(2);
    });
  },
  600_000,
);
