/** The size that a problem's residuals ask of a field which is all but zero. */

/** What one residual changes by for each unit of each field, and the size of the residual itself. */
export interface Balance {
  readonly perUnit: readonly number[];
  readonly value: number;
  readonly interior: boolean;
}

export const dot = (a: readonly number[], b: readonly number[]): number => a.reduce((sum, x, i) => sum + x * b[i], 0);

/** Give each field that is all but zero the size at which it would balance the rest of some residual. */
export function fillSizes(measured: readonly number[], all: readonly Balance[]): number[] {
  let sizes = [...measured];
  for (let round = 0; round < sizes.length; round++) {
    sizes = sizes.map((size, f) => {
      const leastAsked = (some: readonly Balance[]): number =>
        Math.min(
          ...some.filter(({ perUnit }) => perUnit[f] > 0)
            .map(({ perUnit, value }) => (value + dot(perUnit.with(f, 0), sizes)) / perUnit[f]).filter((x) => x > 0),
        );
      // A condition such as v = 0 asks only for the rounding that the field already has.
      const byEquations = leastAsked(all.filter(({ interior }) => interior));
      const rounding = (balance: Balance): boolean => leastAsked([balance]) < Math.min(1e-11 * byEquations, 10 * size);
      const least = leastAsked(byEquations < Infinity ? all.filter((balance) => !rounding(balance)) : all);
      return least < Infinity && size < 1e-3 * least ? least : size;
    });
  }
  return sizes.map((size) => size > 1e-150 && size < 1e150 ? size : 1);
}
