// The greenhouse's own file on the real interpreter, through the verbs and a TCP port.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { createChip } from "../../../hal/fake/chips.ts";
import { VirtualClock } from "../../../hal/fake/clock.ts";
import { withBoard } from "../../../scripts/link/connect.ts";
import { startEspruinoBoard } from "../../../scripts/virtual/espruino-board.ts";
import { serveConsole } from "../../../scripts/virtual/server.ts";
import { lacksInterpreter } from "../../interpreter.ts";
import { project } from "../build/project.ts";
import { verb } from "../deploy/verb.ts";

/** The sensors and the relay. `tip()` closes the rain gauge's switch for 30 ms, with a bounce. */
const WIRING = `E.getTemperature = () => hostCall("temp");
  global.analogRead = () => 350 / 360;
  global.digitalRead = (pin) => +(pin == A6);
  global.digitalWrite = (pin, level) => hostCall("heater", level);
  global.pinMode = () => {};
  global.B1 = { mode() {}, read: () => true };
  global.setWatch = (onEdge) => {
    var time = getTime();
    global.tip = () => [1, 0.001, 0.001, 0.03].forEach((gap, at) => onEdge({ state: at % 2, time: (time += gap) }));
  };`;
const WAIT = { timeout: 100_000, interval: 500 };

test.skipIf(lacksInterpreter("the greenhouse on the real interpreter", "roomy"))(
  "flash, change the setting, trip the alarm, flash again and pull",
  async () => {
    const folder = project({});
    const world = { temp: 3.5, heater: [] as boolean[] };
    const board = await startEspruinoBoard({
      chip: createChip("w25q128", new VirtualClock()),
      size: "roomy",
      prelude: WIRING,
      handlers: { temp: () => world.temp, heater: (isOn: boolean) => void world.heater.push(isOn) },
    });
    const { address: port, close } = await serveConsole(board, 0);
    onTestFinished(() => board.stop().finally(close));
    const run = (name: string, ...args: string[]) => verb(name, "--port", port, "--timeout", "60s", ...args);
    const json = async (name: string, ...args: string[]) =>
      JSON.parse((await run(name, ...args, "--json")).out);
    const on = (expression: string) =>
      withBoard({ port, timeout: 60_000 }, (session) => session.evaluate(expression));

    await run("flash", "--board", "greenhouse");
    expect(await json("get")).toEqual({ frost: 2.5, "garden.every": "15m" });
    expect((await json("status")).alarms).toEqual([]);
    await on("global.tipped||(tipped=[1,2,3].map(()=>tip()))");
    await run("note", "Sowed basil 🌿 at 20°C");

    await run("set", "frost", "4.1");
    await run("set", "garden.every", "2s");
    await vi.waitFor(() => expect(world.heater).toEqual([true]), WAIT);
    expect(await json("status")).toMatchObject({
      healthy: false,
      alarms: [{ name: "frost", channel: "temp", limit: 4.1, value: 3.5 }],
    });
    world.temp = 5.1;
    await vi.waitFor(() => expect(world.heater).toEqual([true, false]), WAIT);

    await on('require("Storage").write("varve-old","1")');
    expect((await json("flash", "--board", "greenhouse")).written).toContain(".bootcde");
    expect(await json("get")).toEqual({ frost: 4.1, "garden.every": "2s" });

    await run("pull", "--out", join(folder, "log.csv"));
    const cells = (stream: string) =>
      readFileSync(join(folder, `log.${stream}.csv`), "utf8")
        .trim()
        .split("\n")
        .map((line) => line.split(",").slice(1));
    const [header, ...rows] = cells("garden");
    expect(header).toEqual(["temp", "rain", "wind", "pump"]);
    expect([...new Set(rows.map(([temp, , wind, pump]) => `${temp} ${wind} ${pump}`))]).toEqual([
      "3.5 350 fault",
      "5.1 350 fault",
    ]);
    expect(rows.map(([, rain]) => rain).filter((rain) => rain !== "0.0")).toEqual(["0.6"]);
    expect(cells("notes").flat()).toEqual([
      "text",
      "Sowed basil 🌿 at 20°C",
      "Heater on at 3.5°C",
      "Heater off at 5.1°C",
    ]);
  },
  400_000,
);
