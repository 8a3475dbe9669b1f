// A board file's `flash` field, as the code and options that connect a driver.
import { SPOOL_BYTES } from "../../firmware/watch/layout.ts";
import type { NandOptions } from "../../hal/driver-options.ts";
import type { ChipOptions } from "../../hal/fake/chips.ts";
import { NAND_PARTS } from "../../hal/nand-parts.ts";
import type { Board, FlashWiring, InternalFlash } from "./define.ts";
import { TARGETS } from "./targets.ts";

const DEFAULT_BAUD = 4_000_000;
/** The driver has this one built in. */
const DEFAULT_PART = "w25n01gv";

type Medium = Pick<Board, "target" | "flash">;

export const isInternal = (flash: Board["flash"]): flash is InternalFlash => flash.chip === "internal";

export function busSetup(flash: Board["flash"]): string {
  if (isInternal(flash)) return "";
  const { spi, sck, mosi, miso, cs, baud = DEFAULT_BAUD }: FlashWiring = flash;
  return `${cs}.set();${spi}.setup({sck:${sck},mosi:${mosi},miso:${miso},baud:${baud}});`;
}

/** What a model of the board's medium is made with. On a watch, the spool comes out of `bytes`. */
export function chipOptions({
  target,
  flash,
}: Medium): Pick<ChipOptions, "blockCount" | "bytes" | "spoolBytes"> {
  if (!isInternal(flash)) return { blockCount: flash.blockCount };
  const spoolBytes = TARGETS[target].isWatch ? SPOOL_BYTES : 0;
  return { bytes: flash.bytes - spoolBytes, spoolBytes };
}

/** The arguments of the driver's `connect`, as code. `platform` is an expression. */
export function driverArguments(medium: Medium, platform?: string): string {
  const { flash } = medium;
  const { blockCount, bytes } = chipOptions(medium);
  const part: NandOptions["part"] = flash.chip === DEFAULT_PART ? undefined : NAND_PARTS[flash.chip];
  const fields = [
    JSON.stringify({ part, blockCount, bytes }).slice(1, -1),
    platform && `platform:${platform}`,
  ];
  const options = fields.filter(Boolean).join();
  return [...(isInternal(flash) ? [] : [flash.spi, flash.cs]), ...(options ? [`{${options}}`] : [])].join();
}
