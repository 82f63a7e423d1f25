/** Breaks: where something known jumps, has a kink or ends, at one value of one coordinate. */
import { remember } from "../core/remember.ts";
import { factorsOf } from "../expression/branches.ts";
import { centreOf, freeAxes, marginOf, narrowed, widened } from "../expression/cells.ts";
import { Probe } from "../expression/probe.ts";
import { crossings, isStraight, type Limits, rootAlong } from "../expression/roots.ts";
import { isOpaque, switchOf } from "../expression/switches.ts";
import { record } from "../expression/tape.ts";
import type { Interval } from "../expression/types.ts";
import { leaves, nodes } from "../expression/walk.ts";
import type { Box, Cut } from "../patches/tree.ts";
import type { Model } from "../problem/model.ts";
import { functionBreaks } from "./function_breaks.ts";
import { sitesOf } from "./sites.ts";
import { tableBreaksIn } from "./table_breaks.ts";

type Plane = Pick<Cut, "axis" | "at">;

/** Cells in which a zero set is tried for straightness: over a whole site, once, and in one patch. */
const SITE_CELLS = 64, PATCH_CELLS = 8;

interface Switch {
  readonly level: Probe;
  /** Whether it has a straight part anywhere. Most curves have none, and then no patch need look. */
  straight?: boolean;
}

const switchesOf = remember((model: Model) =>
  sitesOf(model).map((site) => {
    const levels = [...site.edges, ...nodes(site.parts).flatMap((node) => switchOf(node) ?? [])].flatMap(factorsOf);
    const { steps, outputs } = record(levels);
    const switches = [...new Set(outputs)].map((i): Switch => ({
      level: new Probe([steps[i].node], model.coordinates),
    }));
    // A wall may meet a break only on a face of the box, as a disc's rim meets its diameter.
    const { margins, allows } = site.limits, slack = margins.map((margin) => 2 * margin);
    const functions = leaves(site.parts).flatMap((leaf) => leaf.kind === "given" && isOpaque(leaf) ? leaf.given : []);
    const jumps = [...new Set(functions)].flatMap((given) => functionBreaks(given, model, site));
    return { site, limits: { margins, allows: (cell: Box) => allows(widened(cell, slack)) }, switches, jumps };
  }).filter(({ switches, jumps }) => switches.length + jumps.length > 0)
);

function* straightParts(level: Probe, limits: Limits, box: Box, count: number): Generator<Plane> {
  for (const crossing of crossings(level, box, { limits, count })) {
    if (isStraight(level, crossing, limits.margins)) yield { axis: crossing.axis, at: crossing.point[crossing.axis] };
  }
}

function planesOf(entry: Switch, { extent, limits }: { extent: Box; limits: Limits }, box: Box): Plane[] {
  const { level } = entry, cell = narrowed(box, limits.margins), axes = freeAxes(cell, level.axes);
  if (axes.length === 0) return [];
  if (axes.length > 1) {
    entry.straight ??= !straightParts(level, limits, narrowed(extent, limits.margins), SITE_CELLS).next().done;
    return entry.straight ? [...straightParts(level, limits, cell, PATCH_CELLS)] : [];
  }
  const [low, high] = level.roughlyOver(cell);
  if (low > 0 || high < 0) return [];
  const [axis] = axes, point = centreOf(cell);
  return cell[axis].flatMap((to) => {
    const at = rootAlong(level, { point, axis, cell }, { from: point[axis], to, limits });
    return at === undefined ? [] : [{ axis, at }];
  });
}

/** A break strictly inside a box, along `only` if that is given: the most central, to keep the tree balanced. */
export function breakIn(model: Model, box: Box, only?: number): Plane | undefined {
  let best: Plane | undefined, widest = 0;
  function offer({ axis, at }: Plane, holds: () => boolean = () => true): void {
    const [low, high] = box[axis], room = Math.min(at - low, high - at);
    if (axis !== (only ?? axis) || room <= marginOf(model.box[axis])) return;
    if (room / (high - low) > widest && holds()) [best, widest] = [{ axis, at }, room / (high - low)];
  }
  for (const plane of tableBreaksIn(model, box)) offer(plane);
  for (const { site, limits, switches, jumps } of switchesOf(model)) {
    for (const part of site.within(box)) {
      for (const entry of switches) {
        if (only !== undefined && !entry.level.axes.includes(only)) continue;
        for (const plane of planesOf(entry, { extent: site.extent, limits }, part)) offer(plane);
      }
      for (const jump of jumps) offer(jump, () => jump.reaches(part));
    }
  }
  return best;
}

/** The first break in time strictly inside a span, in any equation, boundary condition or place. */
export function breakInTime(model: Model, span: Interval): number | undefined {
  const time = model.coordinates.indexOf("t");
  if (time < 0) return undefined;
  const found = breakIn(model, model.box.with(time, span), time)?.at;
  return found === undefined ? undefined : breakInTime(model, [span[0], found]) ?? found;
}
