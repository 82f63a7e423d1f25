// The line search of Nocedal and Wright, "Numerical Optimization" (2006), algorithms 3.5 and 3.6.

/** A point on a line: how far along it is, the value there and the derivative along the line. */
export interface LinePoint {
  readonly step: number;
  readonly value: number;
  readonly slope: number;
}

/** The lowest point found with sufficient decrease (the origin if none), and whether its slope is flat enough too. */
export interface Search extends LinePoint {
  readonly satisfied: boolean;
}

/** The constants of the two conditions: the book's choice for quasi-Newton methods, which mostly accepts step 1. */
const DECREASE = 1e-4, CURVATURE = 0.9;

const MOST_TRIALS = 30;

/** The minimum of the cubic through two points, kept between `from` and `to`; `otherwise` if it has none. */
function cubicMinimum(a: LinePoint, b: LinePoint, from: number, to: number, otherwise: number): number {
  const sum = a.slope + b.slope - 3 * (a.value - b.value) / (a.step - b.step);
  // Scaled so that squaring a huge or tiny slope stays in range.
  const scale = Math.max(Math.abs(sum), Math.abs(a.slope), Math.abs(b.slope));
  const root = Math.sign(b.step - a.step) * scale * Math.sqrt((sum / scale) ** 2 - a.slope / scale * (b.slope / scale));
  const step = b.step - (b.step - a.step) * (b.slope + root - sum) / (b.slope - a.slope + 2 * root);
  return Number.isFinite(step) ? Math.min(Math.max(step, Math.min(from, to)), Math.max(from, to)) : otherwise;
}

function between(low: LinePoint, high: LinePoint): number {
  const at = (fraction: number): number => low.step + fraction * (high.step - low.step);
  // A value that is not finite gives no shape to interpolate, and often means a step too long by orders of magnitude.
  if (!Number.isFinite(high.value + high.slope)) return at(low.step === 0 ? 0.1 : 0.5);
  return cubicMinimum(low, high, at(0.1), at(0.9), at(0.5));
}

function beyond(before: LinePoint, last: LinePoint): number {
  const far = 10 * last.step, step = cubicMinimum(before, last, 0, far, far);
  return step > last.step ? Math.max(step, 2 * last.step) : far;
}

/**
 * Looks along a line, downhill from `origin` at step 0, for a point that meets the strong Wolfe conditions.
 * A search that is satisfied ends on the point that it probed last.
 */
export function strongWolfe(probe: (step: number) => LinePoint, origin: LinePoint, firstStep: number): Search {
  let low = origin, high: LinePoint | undefined, step = firstStep;
  for (let trial = 0; trial < MOST_TRIALS; trial++) {
    const point = probe(step), before = low;
    const lower = Number.isFinite(point.value + point.slope) && point.value < low.value &&
      point.value <= origin.value + DECREASE * step * origin.slope;
    if (lower) {
      if (Math.abs(point.slope) <= -CURVATURE * origin.slope) return { ...point, satisfied: true };
      if (point.slope * (step - low.step) >= 0) high = low;
      low = point;
    } else high = point;
    step = high ? between(low, high) : beyond(before, low);
    // Around a kink the slope never flattens, and narrowing further gains nothing.
    if (high && Math.abs(high.step - low.step) <= 1e-6 * low.step) break;
    // Any decrease from so short a step would be lost in rounding.
    if (high && origin.value + Math.max(low.step, high.step) * origin.slope === origin.value) break;
  }
  return { ...low, satisfied: false };
}
