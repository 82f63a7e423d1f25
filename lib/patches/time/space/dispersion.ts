/** The rates λ at which waves exp(i k·x + λt) grow under the equations, linearised and frozen at one point. */
import type { Mesh } from "../../mesh/mesh.ts";
import { densePairs, solveDense } from "../../../numerics/dense.ts";
import type { Leaf } from "../../mesh/leaf.ts";
import { DISPERSION } from "./tuning.ts";

export type Rate = Readonly<Record<"re" | "im", number>>;

/** i to each power. */
const POWERS_OF_I = [[1, 0], [0, 1], [-1, 0], [0, -1]];

export class Dispersion {
  /** The same for patches with the same coefficients. */
  readonly key: string;
  readonly #slopes: readonly number[];
  readonly #highest: number;

  /** The patch's equations must have their slopes. `shift` is a typical rate. */
  constructor(readonly leaf: Leaf, readonly shift: number) {
    const [site] = leaf.own, { form: { jets, terms }, nodes: { shares } } = site;
    const middle = shares.indexOf(shares.reduce((a, b) => Math.max(a, b)));
    this.#slopes = terms.map((_, t) => site.slopeAt(t, middle));
    this.#highest = Math.max(...jets.map(({ rate }) => rate));
    this.key = this.#slopes.map((slope) => slope.toPrecision(2)).join();
  }

  /**
   * The equations as (A + λB) y = 0, where y holds the fields and their derivatives in time below the highest. Real
   * parts come before imaginary ones. Any surplus equations are left out.
   */
  #pencil(wave: readonly number[]): Record<"a" | "b", number[][]> {
    const { form: { jets, terms } } = this.leaf.own[0],
      { fields } = this.leaf.layout.shape,
      size = fields * this.#highest;
    const [a, b] = [0, 1].map(() => Array.from({ length: 2 * size }, () => new Array<number>(2 * size).fill(0)));
    function add(matrix: number[][], [row, column]: readonly number[], [re, im]: readonly number[]): void {
      for (const at of [0, size]) matrix[row + at][column + at] += re;
      matrix[row + size][column] += im;
      matrix[row][column + size] -= im;
    }
    terms.forEach(({ residual, jet }, t) => {
      if (residual >= fields) return;
      const { field, orders, rate } = jets[jet], isLast = rate === this.#highest;
      const value = orders.reduce((product, order, k) => product * wave[k] ** order, this.#slopes[t]);
      const unit = POWERS_OF_I[orders.reduce((sum, order) => sum + order) % 4];
      add(isLast ? b : a, [residual, (rate - Number(isLast)) * fields + field], unit.map((part) => part * value));
    });
    for (let row = fields; row < size; row++) {
      add(b, [row, row - fields], [1, 0]);
      add(a, [row, row], [-1, 0]);
    }
    return { a, b };
  }

  /** For a wave vector. Those of constraints, which are infinite, are left out. */
  ratesOf(wave: readonly number[], shift: number = this.shift): Rate[] {
    if (this.#highest === 0) return [];
    const { a, b } = this.#pencil(wave);
    const damping = solveDense(a.map((row, i) => row.map((entry, j) => entry / shift + b[i][j])), b);
    if (!damping.flat().every(Number.isFinite)) return [];
    const factors = damping.length === 2 ? [{ re: damping[0][0], im: damping[1][0] }] : densePairs(damping);
    return factors.flatMap(({ re, im }) => {
      const square = re * re + im * im;
      return square > DISPERSION.spurious ** 2 ? [{ re: shift * (1 - re / square), im: shift * im / square }] : [];
    });
  }

  /** Wave vectors along one direction, from the longest that the domain holds, each `ratio` times the one before. */
  *waves(turn: number, ratio: number): Generator<{ wavenumber: number; wave: number[] }> {
    const { box } = this.leaf.layout, size = Math.max(...box.map(([low, high]) => high - low));
    // The axes in turn, and then their diagonal.
    const axis = turn % (box.length + Number(box.length > 1));
    const direction = box.map((_, k) => axis === box.length ? 1 / Math.sqrt(box.length) : Number(k === axis));
    for (let wavenumber = 1 / size;; wavenumber *= ratio) {
      yield { wavenumber, wave: direction.map((part) => part * wavenumber) };
    }
  }

  /** Whether the waves that are too quick for a step of this length die away, and do not just travel on. */
  smooths(length: number, turn: number): boolean {
    for (const { wave } of this.waves(turn, 4).take(DISPERSION.quadruplings)) {
      const quick = this.ratesOf(wave).filter(({ re, im }) => Math.hypot(re, im) * length > DISPERSION.quick);
      if (quick.length > 0) return quick.every(({ re, im }) => re < -DISPERSION.real * Math.hypot(re, im));
    }
    return true;
  }

  /** The highest frequency of the waves up to this wavenumber that swing and do not just die away. */
  quickestSwing(most: number, turn: number): number {
    let quickest = 0;
    for (const { wavenumber, wave } of this.waves(turn, 2)) {
      const swinging = this.ratesOf(wave).filter(({ re, im }) => Math.abs(re) < DISPERSION.real * Math.hypot(re, im));
      for (const frequency of swinging.map(({ im }) => Math.abs(im)).filter((own) => own > quickest)) {
        // Rounding makes a constraint look like a very quick wave, but not at a shift near that.
        const isTrue = this.ratesOf(wave, frequency).some(({ im }) => Math.abs(Math.abs(im) / frequency - 1) < 0.1);
        if (isTrue) quickest = Math.max(quickest, frequency);
      }
      if (wavenumber > most) break;
    }
    return quickest;
  }

  /**
   * The fastest growth of a wave. Where coefficients vary, frozen ones give growth to waves that only pass by, so a
   * wave that turns far faster than it grows does not count.
   */
  growthOf(wave: readonly number[]): number {
    return Math.max(0, ...this.ratesOf(wave).map(({ re, im }) => re > DISPERSION.real * Math.hypot(re, im) ? re : 0));
  }
}

/** Those of a few patches that differ, spread over all. Each `turn` takes others. Many fields leave room for fewer. */
export function dispersionsIn({ leaves, layout: { shape } }: Mesh, shift: number, turn: number = 0): Dispersion[] {
  const stride = Math.ceil(
    leaves.length / Math.min(Math.ceil(DISPERSION.entries / shape.fields ** 2), DISPERSION.most),
  );
  const some = leaves.filter((_, i) => (i + turn) % stride === 0).map((leaf) => new Dispersion(leaf, shift));
  return [...new Map(some.map((own) => [own.key, own])).values()];
}

/**
 * The longest step that shows every wave which the patches hold. A far longer one would damp a quick wave at once, in
 * both marches alike, and look smooth.
 */
export function longestShowingWaves(mesh: Mesh, shift: number): number {
  const { leaves, layout: { shape: { degree, dimensions } } } = mesh;
  const narrowest = leaves.reduce(
    (least, { box }) => Math.min(least, ...box.map(([low, high]) => high - low)),
    Infinity,
  );
  const frequencies = dispersionsIn(mesh, shift).flatMap((own) =>
    Array.from({ length: dimensions }, (_, axis) => own.quickestSwing(degree / narrowest, axis))
  );
  return DISPERSION.quick / Math.max(...frequencies);
}
