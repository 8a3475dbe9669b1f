import type { Chip } from "../../hal/fake/chips.ts";

/** The erases that each block of a part is rated for. A card's maker does not say. A processor's own flash has the fewest. */
export const ratedCycles = ({ id }: Chip): number | undefined =>
  id === "sd" ? undefined : id === "internal" ? 10_000 : id === "w25n02kv" ? 60_000 : 100_000;
