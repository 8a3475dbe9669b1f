// Seeded input for the kernel: numbers of every size, and columns of every temper.
import { MISSING } from "../../firmware/format/chunk.ts";
import { seededRandom } from "../../hal/fake/random.ts";

export class Dice {
  readonly random: () => number;

  constructor(seed: number) {
    this.random = seededRandom(seed);
  }

  below(end: number): number {
    return Math.floor(this.random() * end);
  }

  oneIn(count: number): boolean {
    return !this.below(count);
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  /** Of either sign and at most so many bits. Each length is as likely, and half lie beside a power of two. */
  whole(bits: number): number {
    const end = 2 ** this.below(bits + 1);
    const size = this.oneIn(2) ? end - 1 : Math.floor((this.random() + this.random() / 2 ** 32) * end);
    return this.oneIn(2) ? size : -1 - size;
  }

  bytes(length: number): Uint8Array {
    return Uint8Array.from({ length }, () => this.below(256));
  }

  /** Values in steps. Now and then the column changes its temper, so that it passes through every mode. */
  column(): () => number {
    let value = this.whole(31);
    let next = (): number => value;
    let gapsOneIn = Infinity;
    let left = 0;
    return () => {
      if (!left--) {
        const [base, spread, slope] = [this.whole(31), 2 ** this.below(33), this.whole(20)];
        left = this.below(300);
        gapsOneIn = this.pick([Infinity, Infinity, Infinity, 30, 2, 1]);
        next = this.pick([
          () => value,
          () => value + slope,
          () => value + this.whole(4),
          () => base + this.below(spread),
          () => (this.oneIn(20) ? this.whole(31) : value),
          () => this.pick([MISSING + 1, -1 - MISSING, 0, -1]),
        ]);
      }
      value = next() | 0;
      return this.random() * gapsOneIn < 1 ? MISSING : value;
    };
  }
}
