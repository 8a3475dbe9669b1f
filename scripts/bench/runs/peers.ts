// The counts that docs/benchmarks/peers.md sets beside those of littlefs, FlashDB and EmbedDB.
import type { Counters } from "../../../hal/fake/chips.ts";
import type { Benchmark, Figure } from "../figure.ts";
import { rulesOf, Station } from "../peers/station.ts";
import { PASS_ROWS, ROWS, type Weather, weatherFor } from "../peers/weather.ts";
import { chip, costOf } from "../piyas/rig.ts";
import { ChainField } from "../../../firmware/format/chain.ts";

/** `fewBlocks` is for the run that wraps: 1.5 MiB of NOR, and the smallest NAND that Varve takes, 2 MiB. */
const DEVICES = {
  nand: { id: "w25n01gv", fewBlocks: 16 },
  nor: { id: "w25q128", fewBlocks: 24 },
};
type Device = (typeof DEVICES)["nand"];

const reading = (name: string, cost: Counters): Figure[] => [
  { name: `${name}.reads`, value: cost.reads, unit: "calls" },
  { name: `${name}.read`, value: cost.bytesRead, unit: "B" },
];

function writing(station: Station, isDurable: boolean): Figure[] {
  const worst = { programs: 0, erases: 0, bytesRead: 0 };
  const total = costOf(station.chip, () => {
    while (station.logged < ROWS) {
      const cost = costOf(station.chip, () => station.logRow(isDurable));
      for (const key of ["programs", "erases", "bytesRead"] as const)
        worst[key] = Math.max(worst[key], cost[key]);
    }
    if (!isDurable) station.close();
  });
  const { blocks, freeBlocks } = station.store.status();
  const blockBytes = station.chip.pagesPerBlock * station.chip.pageBytes;
  return [
    { name: "occupied", value: ((blocks - freeBlocks) * blockBytes) / ROWS, unit: "B/row" },
    { name: "programmed", value: total.bytesProgrammed / ROWS, unit: "B/row" },
    { name: "erases", value: (1000 * total.erases) / ROWS, unit: "per 1,000 rows" },
    { name: "worstAppend.programs", value: worst.programs, unit: "programs" },
    { name: "worstAppend.erases", value: worst.erases, unit: "erases" },
    { name: "worstAppend.read", value: worst.bytesRead, unit: "B" },
  ];
}

function measure(weather: Weather, { id, fewBlocks }: Device, isDurable: boolean): Figure[] {
  const station = new Station(chip(id), weather);
  const small = new Station(chip(id, { blockCount: fewBlocks }), weather);
  while (!small.log.buffers[0].chain[ChainField.First]) small.logRow(false);
  const wrapped = costOf(small.chip, () => small.logRows(ROWS / 2, isDurable));
  const firstAppend = (): Counters => {
    station.restart();
    return costOf(station.chip, () => station.logRow(isDurable));
  };
  return [
    ...writing(station, isDurable),
    { name: "erasesWrapped", value: (2000 * wrapped.erases) / ROWS, unit: "per 1,000 rows" },
    ...reading(
      "mount",
      costOf(station.chip, () => station.restart()),
    ),
    ...reading("q1", station.oneDay().cost),
    ...reading("q2", station.hotRows().cost),
    ...reading("q3", station.oneYear().cost),
    ...reading("firstAppend", firstAppend()),
  ];
}

function withRules(weather: Weather, { id }: Device): Figure[] {
  const station = new Station(chip(id), weather, rulesOf([0, 38]));
  return [
    ...writing(station, false).filter(({ name }) => name === "programmed"),
    ...reading("q1", station.oneDay().cost),
    ...reading("q2", station.hotRows().cost),
    ...reading("q3", station.oneYear().cost),
  ];
}

/** Whole pages, with their headers, checksums and index. */
function encoding(weather: Weather): Figure {
  const station = new Station(chip(DEVICES.nand.id), weather);
  station.logRows(PASS_ROWS);
  station.close();
  const bytes = station.log.buffers[0].chain[ChainField.Tail] * station.chip.pageBytes;
  return { name: "encoding", value: bytes / PASS_ROWS, unit: "B/row" };
}

export const run: Benchmark = async (options) => {
  const weather = await weatherFor(options);
  const figures = Object.entries(DEVICES).flatMap(([medium, device]) =>
    Object.entries({
      buffered: measure(weather, device, false),
      durable: measure(weather, device, true),
      rules: withRules(weather, device),
    }).flatMap(([mode, own]) =>
      own.map((figure) => ({ ...figure, name: `${medium}.${mode}.${figure.name}` })),
    ),
  );
  return [...figures, encoding(weather)];
};
