import type { Chip } from "../../hal/fake/chips.ts";

/** The erases that each block of a part is rated for. A card's maker does not say. */
export const ratedCycles = ({ id }: Chip): number | undefined =>
  id === "sd" ? undefined : id === "w25n02kv" ? 60_000 : 100_000;
