/** One measured result. */
export interface Figure {
  name: string;
  value: number;
  unit: string;
}

export interface BenchOptions {
  /** A folder of real traces. A benchmark that needs one says so when it is absent. */
  data?: string;
  seed: number;
  /** For a benchmark in parts: those to run. */
  only?: string[];
  /** For one that fills a large chip: a small one will do. */
  quick?: boolean;
  /** For one that counts instructions: say on standard error where they went. */
  profile?: boolean;
}

export type Benchmark = (options: BenchOptions) => Figure[] | Promise<Figure[]>;
