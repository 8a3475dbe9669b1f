// Reads every page of every stream, and says what each holds and which pages are damaged.
import { FIRST_LOG_CHAIN } from "../../firmware/format/chain.ts";
import { Node } from "../../firmware/format/node.ts";
import type { List } from "../../firmware/kernel/bridge/memory.ts";
import {
  type ChainInfo,
  chainsOf,
  examineChain,
  type Examiner,
  locate,
  unwrittenNodes,
} from "../../firmware/store/inspect.ts";
import type { Done } from "../../hal/errors.ts";
import { type Owner, ownerOf } from "./blocks.ts";
import type { StoreReader } from "./store-reader.ts";

export interface Damage extends Owner {
  /** From the start of the medium. Negative if the map gives it no block. */
  page: number;
  /** What it held, if the index says. A damaged page of the index itself costs no rows. */
  lost?: { rows: number; fromMs: number; toMs: number };
}

export interface ChainContent extends Owner {
  /** On pages that can be read: as rows, or counted in roll-ups. */
  rows: number;
  pages: number;
  damage: Damage[];
}

function verifyChain(reader: StoreReader, chain: ChainInfo): ChainContent {
  const { log, clock } = reader;
  const owner = ownerOf(reader, chain);
  const content: ChainContent = { ...owner, rows: 0, pages: chain.tail - chain.first, damage: [] };
  /** The index's entries for pages that have yet to be read. */
  const promised = new Map<number, List>();
  const examiner: Examiner = {
    onEntry: (node) => promised.set(node[Node.Ordinal], node),
    onPage(ordinal, node) {
      content.rows += node[Node.Rows];
      promised.delete(ordinal);
    },
    onDamage(ordinal) {
      const [page, node] = [locate(log, log.chains[chain.id], ordinal), promised.get(ordinal)];
      if (content.damage.some((known) => known.page === page)) return;
      const lost = node?.[Node.Rows]
        ? { rows: node[Node.Rows], fromMs: node[Node.FirstTime], toMs: node[Node.LastTime] }
        : undefined;
      content.damage.push({ ...owner, page, lost });
    },
  };
  clock.wait((done: Done<unknown>) => examineChain(log, chain.id, examiner, done));
  // Mounting has brought back into RAM what only the journal held.
  for (const buffer of log.buffers) {
    if (buffer.chain !== log.chains[chain.id]) continue;
    for (const node of unwrittenNodes(buffer)) content.rows += node[Node.Rows];
  }
  return content;
}

export const verifyChains = (reader: StoreReader): ChainContent[] =>
  chainsOf(reader.log)
    .filter(({ id }) => id >= FIRST_LOG_CHAIN)
    .map((chain) => verifyChain(reader, chain));
