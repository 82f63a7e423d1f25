import { deriveSeed, type Random, seededRandom } from "../../core/random.ts";
import { tabulate } from "./batch.ts";

/** Gives the next `count` points of the unit cube, a column for each dimension. */
export type Sequence = (count: number) => Float64Array[];

function primes(count: number): number[] {
  const found: number[] = [];
  for (let n = 2; found.length < count; n++) if (found.every((prime) => n % prime !== 0)) found.push(n);
  return found;
}

function permutation(size: number, random: Random): number[] {
  const order = Array.from({ length: size }, (_, i) => i);
  for (let i = size - 1; i > 0; i--) {
    const j = Math.floor(random() * (i + 1));
    [order[i], order[j]] = [order[j], order[i]];
  }
  return order;
}

/** The radical inverse with a random permutation for each digit, which keeps its strata and moves its points. */
function scrambledInverse(base: number, random: Random): (start: number, count: number) => Float64Array {
  const digits = Array.from({ length: Math.floor(48 / Math.log2(base)) }, () => permutation(base, random));
  const sum = (index: number, from: number, to: number): number => {
    let total = 0;
    for (let place = from, unit = base ** -(from + 1); place < to; place++, unit /= base) {
      total += unit * digits[place][index % base];
      index = Math.floor(index / base);
    }
    return total;
  };
  // The fast digits come from a table, so that the slow ones are summed once for each pass through it.
  const fast = Math.ceil(6 / Math.log2(base)), period = base ** fast;
  const table = tabulate(period, (index) => sum(index, 0, fast));
  return (start: number, count: number): Float64Array => {
    const column = new Float64Array(count);
    for (let i = 0; i < count;) {
      const slow = sum(Math.floor((start + i) / period), fast, digits.length);
      for (let j = (start + i) % period; j < period && i < count; j++) column[i++] = table[j] + slow;
    }
    return column;
  };
}

/** Halton's low-discrepancy sequence, scrambled by the seed. */
export function halton(dimension: number, seed: number): Sequence {
  const inverses = primes(dimension).map((base) =>
    scrambledInverse(base, seededRandom(deriveSeed(seed, "halton", base)))
  );
  let drawn = 0;
  return (count: number): Float64Array[] => {
    drawn += count;
    return inverses.map((inverse) => inverse(drawn - count, count));
  };
}

/** Independent uniform points. */
export function uniform(dimension: number, seed: number): Sequence {
  const streams = Array.from({ length: dimension }, (_, axis) => seededRandom(deriveSeed(seed, "uniform", axis)));
  return (count: number): Float64Array[] => streams.map((random) => tabulate(count, random));
}

/** How many cells each axis gets in a grid of about `total`. An axis stands for `spans[axis]` dimensions. */
export function gridShape(spans: readonly number[], total: number): number[] {
  let left = spans.reduce((sum, span) => sum + span, 0);
  return spans.map((span) => {
    const cells = Math.max(1, Math.round(total ** (span / left)));
    total /= cells;
    left -= span;
    return cells;
  });
}

/** The centres of a grid's cells, row by row. */
export function midpoints(shape: readonly number[]): Sequence {
  let drawn = 0;
  return (count: number): Float64Array[] => {
    const start = drawn;
    drawn += count;
    let stride = 1;
    return shape.map((cells) => {
      const column = tabulate(count, (i) => (Math.floor((start + i) / stride) % cells + 0.5) / cells);
      stride *= cells;
      return column;
    });
  };
}
