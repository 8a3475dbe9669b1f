import { measureCost } from "../deadlines/cost.ts";
import type { Benchmark } from "../figure.ts";

export const run: Benchmark = measureCost;
