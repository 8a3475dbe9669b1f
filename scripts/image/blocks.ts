// What each block of a store is used for, and how worn it is.
import { FIRST_LOG_CHAIN, JOURNAL_CHAIN } from "../../firmware/format/chain.ts";
import { Use } from "../../firmware/format/map.ts";
import { Header } from "../../firmware/format/page.ts";
import { type ChainInfo, chainsOf, type Page, readPage, streamName } from "../../firmware/store/inspect.ts";
import type { Done } from "../../hal/errors.ts";
import { textName } from "../export/names.ts";
import type { StoreReader } from "./store-reader.ts";

export interface Owner {
  use: "rows" | "roll-ups" | "bytes" | "journal" | "records" | "map" | "free" | "bad";
  /** For rows and roll-ups. Streams of raw bytes share their blocks. */
  stream?: string;
}

export interface Block extends Owner {
  /** Its erase count, if the chip records it. */
  wear?: number;
}

export function ownerOf({ log }: StoreReader, chain: ChainInfo): Owner {
  if (chain.id < FIRST_LOG_CHAIN) return { use: chain.id === JOURNAL_CHAIN ? "journal" : "records" };
  const stream = textName(streamName(log, chain.stream));
  return stream ? { use: chain.id & 1 ? "roll-ups" : "rows", stream } : { use: "bytes" };
}

/** Reads the first page of every block. */
export function blocksOf(reader: StoreReader): Block[] {
  const volume = reader.log;
  const { blockCount, pagesPerBlock } = volume.flash;
  const owners = chainsOf(volume).map((chain) => ownerOf(reader, chain));
  return Array.from(volume.table, (entry, block): Block => {
    if (entry === Use.Bad) return { use: "bad" };
    const { header } = reader.clock.wait((done: Done<Page>) => readPage(volume, block * pagesPerBlock, done));
    const wear = volume.spares.find((spare) => spare.block === block)?.wear || header?.[Header.Wear];
    if (entry >= Use.Chained) return { ...owners[Math.floor((entry - Use.Chained) / blockCount)], wear };
    return { use: entry === Use.Anchor || entry === Use.Map ? "map" : "free", wear };
  });
}
