/** The integral of a known function of one coordinate, by adaptive Gauss quadrature. */
import { gauss } from "../core/gauss.ts";
import { evaluate } from "../expression/evaluate.ts";
import { Probe } from "../expression/probe.ts";
import type { Expression, Interval } from "../expression/types.ts";

/** Points of the two rules that are compared, the panels at first and at most, and the error allowed in each. */
const COUNTS = [8, 13], FIRST_PANELS = 32, MOST_PANELS = 20_000, TOLERANCE = 1e-15;
/** Bounds this many times as far apart as the values at the points may hide a peak or a jump between them. */
const LOOSE = 16;

/** A panel that is down to rounding, and still errs by this part of the whole, holds a pole. */
const SINGULAR = 1e-6;

/** Undefined if it does not settle to rounding. */
export function knownIntegral(e: Expression, coordinate: string, [low, high]: Interval): number | undefined {
  const probe = new Probe([e], [coordinate]);
  function survey(panel: Interval): { panel: Interval; value: number; doubt: number } {
    const [from, to] = panel, width = to - from;
    const [coarse, fine] = COUNTS.map(gauss).map(({ points, weights }) => {
      const values = evaluate(e, new Map([[coordinate, points.map((x) => from + width * (1 + x) / 2)]]), points.length);
      const spread = Math.max(...values) - Math.min(...values);
      return { spread, value: width * values.reduce((sum, value, i) => sum + weights[i] * value, 0) };
    });
    const [least, most] = probe.over([panel]), range = most - least;
    const hidden = Number.isFinite(range) && range > LOOSE * fine.spread ? width * range : 0;
    return { panel, value: fine.value, doubt: Math.max(Math.abs(fine.value - coarse.value), hidden) };
  }
  const at = (i: number): number => i === FIRST_PANELS ? high : low + (high - low) * i / FIRST_PANELS;
  let panels = Array.from({ length: FIRST_PANELS }, (_, i) => survey([at(i), at(i + 1)]));
  while (panels.length < MOST_PANELS) {
    const size = panels.reduce((sum, { value }) => sum + Math.abs(value), 0), count = panels.length;
    if (!Number.isFinite(size)) return undefined;
    panels = panels.flatMap((own) => {
      const [from, to] = own.panel, middle = (from + to) / 2;
      const isOpen = own.doubt > TOLERANCE * size && from < middle && middle < to;
      return isOpen ? [survey([from, middle]), survey([middle, to])] : [own];
    });
    if (panels.length > count) continue;
    return panels.some(({ doubt }) => doubt > SINGULAR * size)
      ? undefined
      : panels.reduce((sum, { value }) => sum + value, 0);
  }
  return undefined;
}
