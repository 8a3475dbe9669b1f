// @module varve-rules optional
// The rules in a schema's line.
import { Line, TRAIT_START } from "./catalog.ts";

export const HAS_RULES = true;

/** The channel's place, then each rule's lowest and highest value in steps. Empty without rules. */
export function rulesOf(fields: string[]): number[] {
  const text = fields[Line.Rules].split(TRAIT_START)[0];
  return text ? text.split(",").map((number) => +number) : [];
}
