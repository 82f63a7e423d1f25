/**
 * What a fit's points cannot show of the terms that depend on its fields. Between two points a field may pass through a
 * narrow peak of a coefficient, touch a stop, or cross a pole, and leave no residual at either.
 */
import { remember } from "../../core/remember.ts";
import { around, barriersOf, isPassable, type Way, wayBetween } from "../../expression/barriers.ts";
import { field, number, sub } from "../../expression/build.ts";
import type { Box, Point } from "../../expression/cells.ts";
import { evaluate, type Values } from "../../expression/evaluate.ts";
import { Probe } from "../../expression/probe.ts";
import { isJump, switchOf } from "../../expression/switches.ts";
import type { Expression } from "../../expression/types.ts";
import { holdsField, nodes, transform } from "../../expression/walk.ts";
import { type Condition, normalSymbol, type Place } from "../../geometry/region.ts";
import { featureFinder, type Inspector } from "../../problem/features/features.ts";
import type { Hidden } from "../../problem/features/peaks.ts";
import type { Finding } from "../../problem/features/samples.ts";
import { sitesOf } from "../../problem/features/sites.ts";
import { hasShapedTerm, modelOfTerms, withFittedFields } from "../../solution/fitted_fields.ts";
import type { Approximation } from "../../solution/patches/tree.ts";
import { sample, sampleFields, type State } from "../../solution/sample.ts";
import type { PatchSystem } from "../fit/system.ts";
import { type Leaf, named, placed } from "../mesh/leaf.ts";
import type { FieldFeature } from "../steady/homotopy.ts";
import { NARROW_FEATURE, NEGLIGIBLE_FEATURE } from "../tuning.ts";

/** Statements with a term that is no polynomial in the fields. */
interface Shaped {
  readonly conditions: readonly Condition[];
  readonly place?: Place;
  readonly residuals: readonly Expression[];
  readonly barriers: readonly Expression[];
  /** The levels, in the fields, at which a term jumps. */
  readonly jumps: readonly Expression[];
}
/** Where a feature's residual is read, in its widths from its peak: on its flanks, and beside it. */
const OFFSETS = [0, -0.4, 0.4, -4, 4];

const shapedOf = remember((conditions: readonly Condition[]): Omit<Shaped, "place"> | undefined => {
  // Any normal will do, since only a change in the residual is read.
  const isNormal = (node: Expression): boolean => node.kind === "symbol" && node.name.startsWith(normalSymbol(""));
  const residuals = conditions.map(({ left, right }) =>
    transform(sub(left, right), (node) => isNormal(node) ? number(Math.SQRT1_2) : undefined)
  );
  if (!hasShapedTerm(residuals)) return undefined;
  const jumps = nodes(residuals).filter((node) => isJump(node) && holdsField(node)).map((node) => switchOf(node)!);
  return { conditions, residuals, barriers: barriersOf(residuals), jumps };
});

function shapedIn({ mesh: { layout: { model, equations } } }: PatchSystem): Shaped[] {
  return [{ conditions: equations, place: undefined }, ...model.boundary].flatMap(({ conditions, place }) => {
    const shaped = shapedOf(conditions);
    return shaped ? [{ ...shaped, place }] : [];
  });
}

/** Whether a fit has any such term. */
export const mayHide = (system: PatchSystem): boolean => shapedIn(system).length > 0;

/** The patches that hold some statements, each with the site at which it does. */
function sitesFor(
  { mesh: { leaves, layout: { forms } } }: PatchSystem,
  { place, conditions }: Shaped,
): [Leaf, Leaf["own"][0]][] {
  const form = place ? forms.boundary.get(conditions) : forms.equations;
  return leaves.flatMap((leaf) =>
    leaf.own.filter((site) => site.form === form).map((site): [Leaf, typeof site] => [leaf, site])
  );
}

/** For each residual, what it changes by when the fields change by these sizes across the whole step. */
function scalesOf(system: PatchSystem, shaped: Shaped, sizes: readonly number[]): number[] {
  const { box: whole } = system.mesh.layout, scales = shaped.residuals.map(() => Infinity);
  for (const [{ box }, site] of sitesFor(system, shaped)) {
    const stretch = box.map(([low, high], k) => (whole[k][1] - whole[k][0]) / (high - low));
    site.rates(sizes.length, stretch).forEach((rates, i) =>
      scales[i] = Math.min(scales[i], rates.reduce((sum, rate, f) => sum + rate * sizes[f], 0) || Infinity)
    );
  }
  return scales;
}

/** Features of a fit that its points miss. */
export interface Missed {
  /** Says how to halve any box until its points see them. */
  readonly inspect: Inspector;
  /** The patches that have one, each with the axis to halve it along. */
  readonly axes: ReadonlyMap<Leaf, number>;
  /** About the relative error that they cause. */
  readonly error: number;
}

/** A feature in terms of the fields, from its peak and its two flanks; none if no field passes through it. */
function inFields(
  { mesh: { leaves, layout: { model } } }: PatchSystem,
  network: Approximation,
  places: readonly Point[],
): FieldFeature | undefined {
  const fields = model.fields.map((name) => field(name));
  const valuesAt = (columns: readonly Float64Array[]): Float64Array[] =>
    sample({ network }, fields, named(model, columns), 1);
  const near = valuesAt(model.coordinates.map((_, k) => Float64Array.from(places, (place) => place[k])));
  if (!near.some(([at, below, above]) => (at - below) * (above - at) > 0)) return undefined;
  const all = leaves.map(({ box, inside }) => valuesAt(placed(box, inside)));
  const ends = near.map(([at], f) => {
    const sorted = Float64Array.from(all.flatMap((own) => [...own[f]])).sort();
    return [sorted[0], sorted.at(-1)!].sort((a, b) => Math.abs(b - at) - Math.abs(a - at));
  });
  const byName = (values: readonly number[]): Map<string, number> =>
    new Map(model.fields.map((name, f) => [name, values[f]]));
  return {
    at: byName(near.map(([at]) => at)),
    ends: [byName(ends.map(([far]) => far)), byName(ends.map(([, near]) => near))],
    width: Math.max(...near.map(([, below, above], f) => Math.abs((above - below) / (ends[f][1] - ends[f][0])) || 0)),
    point: new Map(model.coordinates.map((name, k) => [name, places[0][k]])),
  };
}

/** A peak that some points miss: the places at which it is read, the residuals there, and its share of the step. */
interface Sighting {
  readonly places: readonly Point[];
  readonly residuals: readonly (readonly number[])[];
  readonly share: number;
}

/** Encloses some statements' terms over the range that the fitted fields take in a box, and asks which peaks count. */
function finderOf(
  { mesh: { layout: { model, box: whole, start } } }: PatchSystem,
  { network, unknowns = new Map() }: State,
  { shaped, tolerance, counts }: { shaped: Shaped; tolerance: number; counts: (sighting: Sighting) => boolean },
): Inspector {
  const terms = shaped.residuals.map((e) => withFittedFields(e, network, unknowns));
  function sight({ point, widths }: Hidden, box: Box): Sighting {
    const probe = new Probe(terms, model.coordinates), axis = widths.indexOf(Math.min(...widths));
    const lengths = box.map(([low, high], k) => widths[k] * (high - low)), [first, last] = whole[axis];
    const places = OFFSETS.map((offset) =>
      point.with(axis, Math.min(Math.max(point[axis] + offset * lengths[axis], first), last))
    );
    const values = places.map((place) => {
      probe.at(place);
      return probe.outputs.map((step) => probe.values[step]);
    });
    return {
      places,
      residuals: terms.map((_, i) => values.map((own) => own[i])),
      share: lengths.reduce((share, length, k) => share * (length / (whole[k][1] - whole[k][0]) || 1), 1),
    };
  }
  const fitted = sitesOf(modelOfTerms(model, terms, shaped.place))
    .map((site) => start ? { ...site, extent: site.extent.with(-1, whole.at(-1)!) } : site);
  return featureFinder(model, { tolerance, fitted, counts: (peak, box) => counts(sight(peak, box)) });
}

const spreadOf = (values: readonly number[]): number => Math.max(...values) - Math.min(...values);

/**
 * The features that the patches' points miss, unless they are too slight to matter. Errors are relative to
 * `errorScales`.
 */
export function missedIn(
  system: PatchSystem,
  state: State,
  { goal, errorScales }: { goal: number; errorScales: readonly number[] },
): Missed | undefined {
  let error = 0;
  const finders = shapedIn(system).map((shaped) => {
    let scales: number[] | undefined;
    function counts({ residuals, share }: Sighting): boolean {
      scales ??= scalesOf(system, shaped, errorScales);
      const effect = share * Math.max(...residuals.map((values, i) => spreadOf(values) / scales![i] || 0));
      error += effect;
      return effect > NEGLIGIBLE_FEATURE * goal;
    }
    return finderOf(system, state, { shaped, tolerance: goal, counts });
  });
  function inspect(box: Box, count: number): Finding | undefined {
    for (const find of finders) {
      const found = find(box, count);
      if (found) return found;
    }
  }
  const axes = new Map(system.mesh.leaves.flatMap((leaf) => {
    const found = inspect(leaf.box, system.mesh.layout.count);
    return found ? [[leaf, found.axis] as const] : [];
  }));
  return axes.size > 0 ? { inspect, axes, error } : undefined;
}

/**
 * A narrow feature of a steady problem's equations that the fields of a state pass through, whether points see it or
 * not.
 */
export function narrowFeatureIn(system: PatchSystem, state: State): FieldFeature | undefined {
  const { model, box } = system.mesh.layout, shaped = shapedOf(model.equations);
  let feature: FieldFeature | undefined;
  function counts({ places, residuals }: Sighting): boolean {
    // A switch leaves the residual changed beyond it, and has no width.
    const passes = residuals.every((values) => Math.abs(values[4] - values[3]) <= spreadOf(values) / 2);
    const found = passes ? inFields(system, state.network, places) : undefined;
    if (found && found.width < NARROW_FEATURE.width) feature = found;
    return feature !== undefined;
  }
  if (shaped) finderOf(system, state, { shaped, tolerance: 1, counts })(box, NARROW_FEATURE.points);
  return feature;
}

/** What a fit's fields pass through. */
export interface Crossed {
  /** The patches in which they cross a pole or the end of a range, and those in which they make a term jump. */
  readonly barriers: readonly Leaf[];
  readonly jumps: readonly Leaf[];
  /** The highest jump, over what its residual changes by when the fields change by their sizes across the step. */
  readonly height: number;
}

/** The points of some statements in every patch, and for equations those at the step's ends, with the fields there. */
function sampled(
  system: PatchSystem,
  { network, unknowns }: State,
  shaped: Shaped,
): { values: Values; owners: Leaf[] } {
  const { model } = system.mesh.layout, owners: Leaf[] = [];
  const columns = model.coordinates.map((): number[] => []);
  for (const [leaf, site] of sitesFor(system, shaped)) {
    // The initial values may lie on a switch or a barrier, and a fit of them on either side of it.
    const start = system.previous && leaf.own.find(({ kind }) => kind === "start")?.nodes;
    for (const nodes of shaped.place ? [site.nodes] : [site.nodes, start, leaf.end]) {
      if (!nodes) continue;
      placed(leaf.box, nodes).forEach((column, k) => columns[k].push(...column));
      for (let p = 0; p < nodes.count; p++) owners.push(leaf);
    }
  }
  const points = named(model, columns.map((column) => Float64Array.from(column)));
  const values = new Map<string, Float64Array | number>([...points, ...unknowns ?? []]);
  return { values: new Map([...values, ...sampleFields(network, shaped.residuals, points, 1)]), owners };
}

/** A slope in space stands beside a jump where a kink was differentiated, and that flux changes no rate abruptly. */
export const withoutSlopes = remember((e: Expression): Expression =>
  transform(e, (node) => node.kind === "field" && node.by.length === 1 && node.by !== "t" ? number(0) : undefined)
);

/** The height of each residual's jump. A change that is as large across a tiny gap as across a wider one is a jump. */
export function jumpsOn(level: Expression, residuals: readonly Expression[], way: Way): number[] {
  return around(level, residuals, way).map(({ near, far }) => {
    const height = Math.abs(near[1] - near[0]);
    return height > Math.abs(far[1] - far[0]) / 2 ? height : 0;
  });
}

/** The neighbouring points between which a level changes sign. */
function turnsOf(level: Expression, values: Values, count: number): [number, number][] {
  const signs = evaluate(level, values, count).map(Math.sign);
  const points = [...signs.keys()].filter((p) => signs[p]);
  return points.slice(1).flatMap((p, i): [number, number][] => signs[p] === signs[points[i]] ? [] : [[points[i], p]]);
}

export function crossedIn(system: PatchSystem, state: State): Crossed {
  const barriers = new Set<Leaf>(), jumps = new Set<Leaf>();
  let height = 0;
  for (const shaped of shapedIn(system).filter((own) => own.barriers.length + own.jumps.length > 0)) {
    const { residuals } = shaped, { values, owners } = sampled(system, state, shaped);
    const wayOf = ([from, to]: [number, number]): Way => wayBetween([values, from], [values, to]);
    for (const level of shaped.barriers) {
      const turns = turnsOf(level, values, owners.length);
      if (turns.length === 0 || isPassable(level, residuals, wayOf(turns[0]))) continue;
      turns.flat().forEach((p) => barriers.add(owners[p]));
    }
    const jumping = system.mesh.layout.start ? residuals.map(withoutSlopes) : residuals;
    for (const level of shaped.jumps) {
      const turns = turnsOf(level, values, owners.length);
      const heights = turns.length > 0 ? jumpsOn(level, jumping, wayOf(turns[0])) : [];
      if (!heights.some(Boolean)) continue;
      turns.flat().forEach((p) => jumps.add(owners[p]));
      height = Math.max(height, ...scalesOf(system, shaped, system.sizes).map((scale, i) => heights[i] / scale));
    }
  }
  return { barriers: [...barriers], jumps: [...jumps], height };
}
