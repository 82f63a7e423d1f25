/** Gauss-Legendre quadrature. */

/** Rising points in [−1, 1], and weights that sum to 1. */
export interface Rule {
  readonly points: Float64Array;
  readonly weights: Float64Array;
}

const rules = new Map<number, Rule>();

/** The Legendre polynomial of degree `n` and its slope. */
function legendre(n: number, x: number): [value: number, slope: number] {
  let value = 1, before = 0;
  for (let j = 0; j < n; j++) [value, before] = [((2 * j + 1) * x * value - j * before) / (j + 1), value];
  return [value, n * (x * value - before) / (x * x - 1)];
}

/** The rule of `count` points, which averages polynomials of degree below twice that exactly. Do not change it. */
export function gauss(count: number): Rule {
  if (!rules.has(count)) {
    const points = new Float64Array(count), weights = new Float64Array(count);
    for (let i = 0; 2 * i < count; i++) {
      let x = 2 * i + 1 === count ? 0 : Math.cos(Math.PI * (i + 0.75) / (count + 0.5));
      for (let step = 0; step < 6; step++) {
        const [value, slope] = legendre(count, x);
        x -= value / slope;
      }
      points[i] = -x;
      points[count - 1 - i] = x;
      weights[i] = weights[count - 1 - i] = 1 / ((1 - x * x) * legendre(count, x)[1] ** 2);
    }
    rules.set(count, { points, weights });
  }
  return rules.get(count)!;
}
