/**
 * A patch written out as an ordinary layer of sines.
 *
 * With θ = αx − π/2, the variable of the recurrence is cos θ / sin α, so each function along an axis is a sum of
 * cos kθ. A product of such sums is a sum of cos(k · θ) over whole vectors k, and each of those is one sine node.
 * The coefficients grow sixteenfold with each degree, and cancel: that is why patches are evaluated by the recurrence.
 */
import { FREQUENCY, modesOf, RECURRENCE } from "../../lib/solution/patches/basis.ts";
import type { Patch } from "../../lib/solution/patches/tree.ts";

/** Entry [j][k] is the coefficient of exp(ikθ), and of exp(−ikθ), in the function of degree j. */
function harmonicsUpTo(degree: number): Float64Array[] {
  const rows = [new Float64Array(degree + 2).fill(1, 0, 1)];
  for (let j = 0; j < degree; j++) {
    rows.push(rows[j].map((_, k, last) => {
      const timesY = (last[Math.abs(k - 1)] + (last[k + 1] ?? 0)) / (2 * Math.sin(FREQUENCY));
      return (timesY - RECURRENCE[j] * (rows[j - 1]?.[k] ?? 0)) / RECURRENCE[j + 1];
    }));
  }
  return rows;
}

const lattices = new Map<string, readonly (readonly number[])[]>();

/** Each node's frequency along each axis, in units of α. Of k and −k, only one is needed. */
export function latticeOf(dimensions: number, degree: number): readonly (readonly number[])[] {
  const key = `${dimensions} ${degree}`;
  if (!lattices.has(key)) {
    const signed = modesOf(dimensions, degree).flatMap((mode) =>
      mode.reduce<number[][]>(
        (heads, k) => heads.flatMap((head) => k ? [[...head, k], [...head, -k]] : [[...head, 0]]),
        [[]],
      )
    );
    lattices.set(key, signed.filter((k) => (k.find(Boolean) ?? 0) > 0));
  }
  return lattices.get(key)!;
}

/** The weights, laid out as a network's, of one sine layer that gives each field of a patch divided by its scale. */
export function sineWeights({ degree, weights }: Patch, dimensions: number, scales: readonly number[]): Float64Array {
  const modes = modesOf(dimensions, degree), harmonics = harmonicsUpTo(degree), lattice = latticeOf(dimensions, degree);
  const coefficient = (k: readonly number[], field: number): number =>
    modes.reduceRight((sum, mode, m) => {
      const share = mode.reduce((product, j, axis) => product * harmonics[j][Math.abs(k[axis])], 1);
      return sum + share * weights[m * scales.length + field];
    }, 0) / scales[field];
  // cos(k · θ) = sin(α k · x + q π/2), and two quarter turns are a change of sign.
  const quarters = lattice.map((k) => k.reduce((q, along) => q - along, 1) & 3);
  return Float64Array.from([
    ...lattice.flatMap((k) => k.map((along) => FREQUENCY * along)),
    ...quarters.map((q) => (q & 1) * Math.PI / 2),
    ...scales.flatMap((_, field) => lattice.map((k, node) => (quarters[node] & 2 ? -2 : 2) * coefficient(k, field))),
    ...scales.map((_, field) => coefficient(modes[0], field)),
  ]);
}
