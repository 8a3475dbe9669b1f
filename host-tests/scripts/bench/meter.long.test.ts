// The meter against work whose cost is known.
import { describe, expect, test } from "vitest";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { MeteredBoard } from "../../../scripts/bench/meter/board.ts";
import { lacksInterpreter } from "../../interpreter.ts";

const thumb = (name: string, ...words: number[]) => ({
  name,
  bytes: Buffer.from(Uint16Array.from(words).buffer),
});
/** subs r0, #1; bne back; bx lr */
const SPIN = thumb("spin", 0x3801, 0xd1fd, 0x4770);
/** mov r1, sp; subs r1, r1, r0; str r0, [r1]; bx lr */
const DIG = thumb("dig", 0x4669, 0x1a09, 0x6008, 0x4770);
const native = (name: string) =>
  `void(global.${name}=E.nativeCall(E.getAddressOf(require("Storage").read("${name}"),true)+1,"void(int)"))`;

describe.skipIf(lacksInterpreter("the instruction meter", "small"))("the meter", () => {
  test("counts every instruction, and finds the deepest word of the stack", () =>
    MeteredBoard.run({ files: [SPIN, DIG] }, async (board) => {
      await board.quietly(`${native("spin")},${native("dig")}`);
      const cost = (code: string) => board.measure(() => board.job(`${code};done()`));
      await cost("spin(1)");
      const [short, long] = [await cost("spin(100000)"), await cost("spin(600000)")];
      // The interpreter's own work differs a little with the time of day.
      expect(Math.abs(long.instructions - short.instructions - 2 * 500_000)).toBeLessThan(1000);
      expect((await cost("dig(9000)")).stackBytes - (await cost("dig(5000)")).stackBytes).toBe(4000);
      expect((await cost("0")).stackBytes).toBeLessThan(3000);
    }));

  test.each(["small", "roomy"] as const)("on %s, sees a peak that lasts an instant, and no garbage", (size) =>
    MeteredBoard.run({ size, watchesHeap: true }, async (board) => {
      const peak = async (code: string) =>
        (await board.measure(() => board.job(`${code};done()`))).peakVariables;
      // The first use of a class leaves its prototype behind.
      await peak("new Uint8Array(1).length");
      expect((await peak("new Uint8Array(9100).length")) - (await peak("new Uint8Array(2600).length"))).toBe(
        500,
      );
      // An element that is a fraction takes a name and a number.
      const list = (length: number) => `(function(){for(var a=[],i=0;i<${length};i++)a.push(i+.5)})()`;
      expect((await peak(list(400))) - (await peak(list(100)))).toBe(600);
      const cycles = (count: number) => `(function(){for(var a,i=0;i<${count};i++){a={};a.a=a}})()`;
      expect(await peak(cycles(900))).toBe(await peak(cycles(100)));

      const resting = async (bytes: number) => {
        await board.quietly(`void(global.kept=new Uint8Array(${bytes}))`);
        await board.wait(10);
        return board.restingVariables;
      };
      expect((await resting(2600)) - (await resting(1300))).toBe(100);
    }),
  );

  test("puts the chip on the real SPI class, and runs the real timers in virtual time", async () => {
    const chip = createChip("w25q80", new VirtualClock({ timeMs: 1e12 }));
    await MeteredBoard.run({ chip }, async (board) => {
      const id = [0xef, 0x40, 0x14];
      await board.wait(100);
      expect(await board.job("done(null,SPI1.send([0x9f,0,0,0],D31).slice(1))")).toEqual(id);
      expect(
        await board.job("D31.reset();SPI1.write(0x9f);done(null,SPI1.send([0,0,0],D31).slice())"),
      ).toEqual(id);
      await board.quietly("global.ticks=0;void setInterval(()=>ticks++,1000)");
      const { turns } = await board.measure(() => board.wait(60_500));
      expect(await board.quietly("[ticks,Math.floor(getTime())]")).toEqual([60, 1e9 + 60]);
      expect(turns).toBeLessThan(65);
    });
  });

  test("fails when the program throws, runs out of memory or never ends", async () => {
    const run = (code: string) => MeteredBoard.run({}, (board) => board.job(code));
    await expect(run("missing()")).rejects.toThrow(/Uncaught ReferenceError/);
    await expect(run("for(var a=[];;)a.push({})")).rejects.toThrow(/memory/i);
    await expect(run("setInterval(()=>0,1e5)")).rejects.toThrow(/never ended/);
    await expect(run('done("refused")')).rejects.toThrow(/refused/);
  });
});
