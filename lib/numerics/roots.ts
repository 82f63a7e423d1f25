/** Roots that are bracketed: of one function at a time, and of many at once. */
import type { Interval } from "../expression/types.ts";

/** Far more than a root takes, since every fourth step halves the bracket if the others have not. */
const MOST_STEPS = 200;

/**
 * The root of `f` within a bracket, to `tolerance`; without a change of sign, the end that is nearer to one. This is regula
 * falsi with the scaling of Anderson and Björck.
 */
export function regulaFalsi(f: (x: number) => number, [a, b]: Interval, tolerance: number): number {
  let fa = f(a), fb = f(b);
  if (fa === 0 || fb === 0 || fa < 0 === fb < 0) return Math.abs(fa) < Math.abs(fb) ? a : b;
  for (let step = 1, width = b - a; step < MOST_STEPS && Math.abs(b - a) > 2 * tolerance; step++) {
    let x = b - fb / (fb - fa) * (b - a);
    if (Math.abs(x - b) < tolerance) x = b + Math.sign(a - b) * tolerance;
    if (!((x - a) * (x - b) < 0) || (step % 4 === 0 && Math.abs(b - a) > width / 2)) x = (a + b) / 2;
    if (step % 4 === 0) width = Math.abs(b - a);
    const fx = f(x);
    if (fx === 0) return x;
    if (fx < 0 !== fb < 0) [a, fa] = [b, fb];
    else fa *= fx / fb < 1 ? 1 - fx / fb : 0.5;
    [b, fb] = [x, fx];
  }
  return b;
}

/**
 * For each bracket, the last place inside a set, to `tolerance`. `isInside` is asked of all brackets at once. Bisection does
 * not mind how the set's level is scaled.
 */
export function bisectAll(
  isInside: (places: Float64Array) => ArrayLike<number>,
  { inside, outside, tolerance }: { inside: Float64Array; outside: Float64Array; tolerance: number },
): Float64Array {
  const inner = inside.slice(), outer = outside.slice(), middle = inside.slice();
  const longest = inner.reduce((most, x, i) => Math.max(most, Math.abs(outer[i] - x)), 0);
  for (let length = longest; length > tolerance; length /= 2) {
    for (let i = 0; i < middle.length; i++) middle[i] = (inner[i] + outer[i]) / 2;
    const marks = isInside(middle);
    for (let i = 0; i < middle.length; i++) (marks[i] ? inner : outer)[i] = middle[i];
  }
  return inner;
}
