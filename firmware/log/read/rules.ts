// @module varve-rules optional
// Leaves out the chains whose rule allows no match.
import { linesOf } from "../../format/catalog.ts";
import { type Chain, RowsField } from "../../format/chain.ts";
import { rulesOf } from "../../format/rules.ts";
import { Bound, Lens } from "../../kernel/blocks.ts";
import { aimAt } from "./lens.ts";
import type { Scan } from "./state.ts";

/** `chain` is one of rows. The answer holds for its pages and its roll-ups. */
export function mayHold(scan: Scan, chain: Chain): boolean {
  const lens = scan.lens;
  const rule = chain[RowsField.Rule];
  const schema = chain[RowsField.Schema];
  if (!rule || schema < 1) return true;
  aimAt(scan, schema);
  const rules = rulesOf(linesOf(scan.owner.catalog)[schema]);
  for (let at = lens[Lens.ConditionsAt]; at < lens.length; at += Bound.Fields) {
    const isOutside =
      rules[2 * rule] < lens[at + Bound.Lowest] || rules[2 * rule - 1] > lens[at + Bound.Highest];
    if (lens[at + Bound.Channel] === rules[0] && isOutside) return false;
  }
  return true;
}
