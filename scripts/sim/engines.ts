// Runs the scenario until it ends, booting it again after each power cut.
import { join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { type Chip, PowerCut } from "../../hal/fake/chips.ts";
import type { VirtualClock } from "../../hal/fake/clock.ts";
import { StorageChip } from "../../hal/fake/storage-chip.ts";
import { NAND_PARTS } from "../../hal/nand-parts.ts";
import { PACKAGE_ROOT, readManifest } from "../build/manifest.ts";
import type { Kernel } from "../build/modules.ts";
import { hostedStorage } from "../engine/hosted-storage.ts";
import type { Handlers } from "../engine/serve.ts";
import { runsThumb } from "../engine/thumb.ts";
import type { Wiring } from "./guest.ts";
import { powerOn, type Program, type World } from "./scenario.ts";

const FIRMWARE = join(PACKAGE_ROOT, "firmware");
const STORE_FOLDERS = ["log", "blocks", "records", "wear"];
/** The build chooses between these by the kernel. */
const CODINGS = ["varve-packed", "varve-plain"];

/** A program without the kernel writes plain chunks, in portable code. */
export type KernelUsed = Exclude<Kernel, "none">;

interface Run {
  chip: Chip;
  clock: VirtualClock;
  baud: number;
  program: Program;
  handlers: Handlers;
  onPowerCut(): void;
}

async function node({ chip, clock, baud, program, handlers, onPowerCut }: Run): Promise<KernelUsed> {
  const answers: Handlers = { ...handlers, program: () => program };
  const world: World = {
    platform: clock,
    call: <Result>(name: string, argument?: unknown) => answers[name](argument as never) as Result,
    advance: (durationMs) => clock.advance(durationMs),
    wait: (start) => clock.wait(start),
  };
  for (;;) {
    try {
      powerOn(world, () => {
        const flash = chip.connect();
        chip.spi.setup({ baud });
        return flash;
      });
      return "portable";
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
  const isOfStore = (file: string): boolean => STORE_FOLDERS.includes(relative(FIRMWARE, file).split(sep)[0]);
  return [...readManifest(PACKAGE_ROOT).modules.values()]
    .filter(({ name, optional, files }) => optional && files.some(isOfStore) && !CODINGS.includes(name))
    .map(({ name }) => name);
}

async function espruino({ chip, clock, baud, program, handlers, onPowerCut }: Run): Promise<KernelUsed> {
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
  const kernel = program.kernel === false ? "none" : (await runsThumb()) ? "native" : "portable";
  await runGuest({
    kernel,
    program: fileURLToPath(new URL("guest.ts", import.meta.url)),
    modules: [driver, ...optionalModules()],
    chip,
    clock,
    prelude: storage.prelude,
    handlers: { ...handlers, ...storage.handlers, wiring: () => wiring, program: () => program },
    onPowerCut,
  });
  return kernel === "native" ? kernel : "portable";
}

export const ENGINES = { node, espruino };
