/**
 * The sine and cosine from sums and products. A shader's own may be wrong in the fourth digit, and Chromium's software
 * WebGL is, which would undo any refit.
 */
import type { Builder } from "./forward.ts";

/** Few enough bits that its multiples are exact in float32. */
const ROUGH_PI = 3.140625;
/** Taylor's coefficients, of r¹³ down to r³. They leave 7e-10 at π/2. */
const SERIES = [1 / 6227020800, -1 / 39916800, 1 / 362880, -1 / 5040, 1 / 120, -1 / 6];

/** With x = r + (k − shift) π and |r| ≤ π/2, the result is (−1)ᵏ sin r. */
export function sinusoid<T>({ apply, constant }: Builder<T>, kind: "Sin" | "Cos", x: T): T {
  const scalar = (value: number): T => constant(Float32Array.of(value), []);
  const plus = (a: T, b: number): T => apply("Add", a, scalar(b)),
    times = (a: T, b: number): T => apply("Mul", a, scalar(b));
  const shift = kind === "Cos" ? 0.5 : 0, k = apply("Floor", plus(times(x, 1 / Math.PI), 0.5 + shift));
  const turns = shift ? plus(k, -shift) : k;
  const r = apply("Sub", apply("Sub", x, times(turns, ROUGH_PI)), times(turns, Math.PI - ROUGH_PI));
  const square = apply("Mul", r, r);
  const tail = SERIES.slice(1).reduce((sum, term) => apply("Mul", plus(sum, term), square), times(square, SERIES[0]));
  const half = times(k, 0.5), sign = plus(times(apply("Sub", half, apply("Floor", half)), -4), 1);
  return apply("Mul", sign, apply("Add", r, apply("Mul", r, tail)));
}
