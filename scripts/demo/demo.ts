// `varve demo`: a year of logging, told as it happens.
import { mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { SummaryOptions } from "../../firmware/api.ts";
import { createChip } from "../../hal/fake/chips.ts";
import { VirtualClock } from "../../hal/fake/clock.ts";
import { chipOptions } from "../board/wiring.ts";
import { progress } from "../cli/progress.ts";
import { aligned, bytesText, counted } from "../cli/words.ts";
import { timeText } from "../export/cells.ts";
import { csv } from "../export/csv.ts";
import { drain } from "../export/source.ts";
import { saveImage } from "../image/file.ts";
import { examine } from "../image/findings.ts";
import { withImage } from "../image/store-reader.ts";
import { writeReport } from "../report/command.ts";
import { sensorFeed } from "../sim/feeds.ts";
import { boardProgram } from "../sim/program.ts";
import { simulate } from "../sim/simulate.ts";
import { GREENHOUSE } from "./greenhouse.ts";

const STREAM = "greenhouse";
const month = (index: number, day = 1): number => Date.UTC(2025, index, day);
/** From, to, and the power cuts on the way. In February and in October, the battery is flat. */
const STRETCHES = [
  [month(0), month(1, 10), 0],
  [month(1, 14), month(9, 20), 0],
  [month(9, 26), month(11), 0],
  [month(11), month(12), 3],
];

async function logYear(path: string): Promise<number> {
  const clock = new VirtualClock();
  const chip = createChip(GREENHOUSE.flash.chip, clock, chipOptions(GREENHOUSE));
  const program = boardProgram(GREENHOUSE, {});
  const feeds = STRETCHES.map(([from, to], seed) => sensorFeed(GREENHOUSE.streams, from, to - from, seed));
  const bar = progress(
    "   Logging",
    feeds.reduce((sum, { rows }) => sum + rows, 0),
    "rows",
  );
  let offered = 0;
  for (const [i, feed] of feeds.entries()) {
    clock.setClock(feed.startMs);
    await simulate({
      chip,
      program,
      feed,
      cuts: STRETCHES[i][2],
      onRow: (rows) => bar.update(offered + rows),
    });
    offered += feed.rows;
    clock.reset();
    chip.powerOn();
  }
  bar.stop();
  saveImage(chip, path);
  return offered;
}

const indented = (text: string): string => text.replace(/^/gm, "   ");

export async function demo(folder: string): Promise<void> {
  const [image, page] = [join(folder, "demo.img"), join(folder, "demo.html")];
  mkdirSync(folder, { recursive: true });
  console.log("Varve's firmware, on 512 KiB of a simulated flash chip\n");
  console.log(
    "1. Log a greenhouse every 2 minutes through 2025, with flat batteries in February and October, and 3 power cuts in December.",
  );
  const offered = await logYear(image);

  await withImage(image, async (reader, { chip }) => {
    const mountBytes = chip.counters.bytesRead;
    const { boots, damagedPages, streams } = await examine(reader);
    const { rows, rolledUp } = streams[0];
    console.log(
      `   ${counted(offered, "reading")} in ${counted(boots, "boot")}. The cuts took ${counted(offered - rows - rolledUp, "unconfirmed reading")}.`,
    );
    console.log(
      `\n2. Reboot. Mounting reads ${bytesText(mountBytes)}, and a check finds ${counted(damagedPages, "damaged page")}.`,
    );
    console.log(
      `   The chip filled up, so the oldest ${counted(rolledUp, "row")} became roll-ups. The newest ${rows.toLocaleString("en-US")} are raw.`,
    );

    async function ask(question: string, flags: string, query: SummaryOptions): Promise<void> {
      const summary = flags.includes("--summary");
      const { channels } = reader.streams[0];
      const table = { stream: STREAM, channels: summary ? channels.slice(0, 1) : channels };
      const [rows, summaries] = [csv.rows(table), csv.summaries(table)];
      const lines = [(summary ? summaries : rows).header];
      const before = chip.counters.bytesRead;
      if (summary) await drain(reader.summaries(STREAM, query), (item) => lines.push(summaries.line(item)));
      else await drain(reader.rows(STREAM, query), (item) => lines.push(rows.line(item)));
      console.log(`\n   ${question} (${bytesText(chip.counters.bytesRead - before)} read)`);
      console.log(`   $ npx varve query ${image} ${flags}`);
      console.log(indented(aligned(lines.map((line) => line.trimEnd().split(",")))));
    }
    console.log("\n3. Ask. A board answers the same queries with the same code.");
    await ask("When did it last reach 30 °C?", '--where "temp>=30" --last 2', {
      where: [["temp", ">=", 30]],
      last: 2,
    });
    const to = timeText(month(1)).slice(0, 10);
    await ask("How cold was January? Its rows are gone; its totals are not", `--summary --to ${to}`, {
      to: month(1),
    });
  });

  await writeReport(image, { out: page });
  console.log("\nTry next:");
  const next = [
    ["npx varve sim --trace YOURS.csv --image yours.img", "log your own data"],
    ["npx varve plan --board puckjs", "how long a chip and a battery last"],
    ["npx varve init", "start a file for a real board"],
  ];
  console.log(indented(aligned(next)));
  console.log(`\nOpen the year's charts: ${pathToFileURL(resolve(page))}`);
}
