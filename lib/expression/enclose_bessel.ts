/** Bounds of Bessel functions on an interval. */
import { ARITHMETIC } from "./operations.ts";
import type { Interval } from "./types.ts";

/** Crests and troughs lie well over this far apart, and on one side of each the curve bends one way for as long. */
const ONE_TURN = 1;

/** Bounds of J or I of one order. They are NaN where it is undefined. */
export function encloseBessel(operation: "besselj" | "besseli", [low, high]: Interval, order: number): Interval {
  const f = ARITHMETIC[operation], isJ = operation === "besselj", isWhole = Number.isInteger(order);
  if (low < 0 && !isWhole) return [NaN, NaN];
  const ends = [f(low, order), f(high, order)], rising = isWhole ? Math.abs(order) : order;
  // I grows with the size of its argument, and so does J until that passes its order.
  if (low === high || rising >= 0 && (!isJ || Math.max(-low, high) <= rising)) {
    if (low < 0 && high > 0) ends.push(f(0, order));
    return [Math.min(...ends), Math.max(...ends)];
  }
  const most = rising >= 0 ? 1 : Infinity;
  if (!(high - low <= ONE_TURN)) return [-most, most];
  const [first, last] = [low, high].map((x) => (f(x, order - 1) + (isJ ? -1 : 1) * f(x, order + 1)) / 2);
  const reach = first * last > 0 ? 0 : (high - low) * Math.max(Math.abs(first), Math.abs(last));
  if (!Number.isFinite(reach)) return [-most, most];
  return [Math.max(-most, Math.min(...ends) - reach), Math.min(most, Math.max(...ends) + reach)];
}
