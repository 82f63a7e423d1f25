import type { HistoryPoint } from "../solution/report.ts";

/** The line log₁₀(l2) = `intercept` + `slope` · log₁₀(loss), fitted to `count` moments. */
export interface SlopeFit {
  readonly slope: number;
  readonly intercept: number;
  readonly count: number;
}

/** The moments that have a place on logarithmic axes of loss and error. */
export function measuredMoments(history: readonly HistoryPoint[]): Required<HistoryPoint>[] {
  return history.filter((moment): moment is Required<HistoryPoint> => moment.loss > 0 && (moment.l2 ?? 0) > 0);
}

/** The least-squares line of error against loss, in logarithms. Undefined with fewer than two distinct losses. */
export function fitSlope(history: readonly HistoryPoint[]): SlopeFit | undefined {
  const points = measuredMoments(history).map(({ loss, l2 }) => [Math.log10(loss), Math.log10(l2)]);
  if (points.every(([x]) => x === points[0][0])) return undefined;
  const average = (of: (point: number[]) => number): number =>
    points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const meanX = average(([x]) => x), meanY = average(([, y]) => y);
  const slope = average(([x, y]) => (x - meanX) * (y - meanY)) / average(([x]) => (x - meanX) ** 2);
  return { slope, intercept: meanY - slope * meanX, count: points.length };
}
