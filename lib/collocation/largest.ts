/** The size of something known, narrow peaks included. */
import { remember } from "../core/remember.ts";
import { number } from "../expression/build.ts";
import { scatteredIn } from "../expression/cells.ts";
import { findPeak } from "../expression/peaks.ts";
import { Probe } from "../expression/probe.ts";
import { isOpaque } from "../expression/switches.ts";
import type { Expression } from "../expression/types.ts";
import { transform } from "../expression/walk.ts";
import { witnessesOf } from "../problem/dense_samples.ts";
import type { Model } from "../problem/model.ts";
import { limitsOf } from "../problem/search_limits.ts";
import type { Site } from "./sites.ts";

/** Points that give the typical size. */
const SAMPLES = 64;
/** Each search at least doubles the size, and nearly always the first finds the top. */
const SEARCHES = 8;

/** About the largest finite magnitude of a probe's expression on a site; near a pole, a typical large value. */
export function largestOn(probe: Probe, model: Model, { extent, limits }: Pick<Site, "extent" | "limits">): number {
  const points = Array.from({ length: SAMPLES }, (_, i): readonly number[] => scatteredIn(extent, i));
  for (const { node } of probe.steps) {
    if (node.kind !== "given" || !isOpaque(node)) continue;
    const witnesses = witnessesOf(node.given, model, extent), byValue = witnesses.toSorted((a, b) => a.value - b.value);
    points.push(...[...witnesses.slice(0, SAMPLES), ...byValue.slice(0, 1), ...byValue.slice(-1)].map((w) => w.point));
  }
  let largest = Math.max(0, ...points.filter(limits.holds).map((p) => Math.abs(probe.at(p))).filter(Number.isFinite));
  for (let i = 0; i < SEARCHES; i++) {
    const peak = findPeak(probe, extent, { seen: [0, 0], excess: 2 * largest, limits, reach: 1 / 16 });
    if (!peak) break;
    largest = Math.abs(peak.value);
  }
  return largest;
}

const sizesOf = remember((model: Model) => {
  const domain = { extent: model.box, limits: limitsOf(model) };
  return remember((e: Expression) => {
    const known = transform(e, (node) => {
      if (node.kind !== "symbol" || model.coordinates.includes(node.name)) return undefined;
      return number(model.unknowns.find(({ name }) => name === node.name)?.guess ?? 1);
    });
    if (known.kind === "number") return Math.abs(known.value);
    return largestOn(new Probe([known], model.coordinates), model, domain);
  });
});

/** The same over the whole domain, to a factor of two. An unknown takes its guess, and a component of the normal 1. */
export function largestOf(e: Expression, model: Model): number {
  return sizesOf(model)(e);
}
