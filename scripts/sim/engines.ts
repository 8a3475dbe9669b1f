// Runs the scenario until it ends, booting it again after each power cut.
import { basename, dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { type Chip, PowerCut } from "../../hal/fake/chips.ts";
import type { VirtualClock } from "../../hal/fake/clock.ts";
import { StorageChip } from "../../hal/fake/storage-chip.ts";
import { NAND_PARTS } from "../../hal/nand-parts.ts";
import { PACKAGE_ROOT, readManifest } from "../build/manifest.ts";
import { hostedStorage } from "../engine/hosted-storage.ts";
import type { Handlers } from "../engine/serve.ts";
import type { Wiring } from "./guest.ts";
import { powerOn, type Program, type World } from "./scenario.ts";

interface Run {
  chip: Chip;
  clock: VirtualClock;
  baud: number;
  program: Program;
  handlers: Handlers;
  onPowerCut(): void;
}

async function node({ chip, clock, baud, program, handlers, onPowerCut }: Run): Promise<void> {
  const world: World = {
    platform: clock,
    call: <Result>(name: string, argument?: unknown) => handlers[name](argument as never) as Result,
    advance: (durationMs) => clock.advance(durationMs),
    wait: (start) => clock.wait(start),
  };
  for (;;) {
    try {
      return powerOn(world, program, () => {
        const flash = chip.connect();
        chip.spi.setup({ baud });
        return flash;
      });
    } catch (error) {
      if (!(error instanceof PowerCut)) throw error;
      clock.reset();
      chip.powerOn();
      onPowerCut();
    }
  }
}

/** Node has every optional part of the store, so the interpreter gets them all: an image may need more than its run does. */
function optionalModules(): string[] {
  const isOfStore = (file: string): boolean =>
    ["log", "blocks", "records", "wear"].includes(basename(dirname(file)));
  return [...readManifest(PACKAGE_ROOT).modules.values()]
    .filter(({ optional, files }) => optional && files.some(isOfStore))
    .map(({ name }) => name);
}

async function espruino({ chip, clock, baud, program, handlers, onPowerCut }: Run): Promise<void> {
  // The compiler takes a second to load.
  const { runGuest } = await import("../engine/run.ts");
  const { blockCount, pageBytes } = chip;
  const bytes = chip instanceof StorageChip ? chip.storeBytes : undefined;
  const driver = `varve-${bytes ? chip.id : chip.medium}`;
  const wiring: Wiring = {
    driver,
    baud,
    options: { blockCount, pageBytes, bytes, part: NAND_PARTS[chip.id] },
  };
  const storage = hostedStorage(chip);
  await runGuest({
    program: fileURLToPath(new URL("guest.ts", import.meta.url)),
    modules: [driver, ...optionalModules()],
    chip,
    clock,
    prelude: storage.prelude,
    handlers: { ...handlers, ...storage.handlers, wiring: () => wiring, program: () => program },
    onPowerCut,
  });
}

export const ENGINES = { node, espruino };
