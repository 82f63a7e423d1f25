/** Where each statement of a problem holds, and what is known in it before the solve. */
import { remember } from "../../core/remember.ts";
import { call, div, neg, number, sub } from "../../expression/build.ts";
import { type Box, narrowed, scatteredIn, widened } from "../../expression/cells.ts";
import { Probe } from "../../expression/probe.ts";
import { findPeak } from "../../expression/search.ts";
import { isJump, isOpaque } from "../../expression/switches.ts";
import type { Expression } from "../../expression/types.ts";
import { nodes, record, transform } from "../../expression/walk.ts";
import { type Condition, limitsOf, type Place, type RegionLimits, spares } from "../../geometry/region.ts";
import { witnessesOf } from "../dense_samples.ts";
import type { Model } from "../model.ts";

/** The region, a face, a wall or the first time, with the statements that hold there. */
export interface KnownSite {
  /** The largest parts of the statements that vary, and hold no field, unknown or normal. */
  readonly parts: readonly Expression[];
  /** The statements with a number for each field, in which parts meet: in u*f − u*g, two steps may cancel. */
  readonly outlines: readonly Expression[];
  /** The levels at whose zero sets the site ends. */
  readonly edges: readonly Expression[];
  /** The box that holds all of it. */
  readonly extent: Box;
  readonly limits: RegionLimits;
  /** The level whose zero set it is, for a wall. */
  readonly wall?: Probe;
  /** A box, or those of its faces, in which some of the site may lie. */
  within(box: Box): Box[];
}

function residualsOf(conditions: readonly Condition[]): Expression[] {
  return conditions.map(({ left, right }) => sub(left, right));
}

/** The equations, and each flux with a jump that they do not show: (u_x + step(x))_x is u_xx, written out. */
function statementsOf({ equations, fluxForm }: Model): Expression[] {
  const residuals = residualsOf(equations), size = (roots: Expression[]): number => record(roots).steps.length;
  const hidesJump = (flux: Expression): boolean =>
    size([...residuals, ...nodes(flux).filter(isJump)]) > size(residuals);
  return [...residuals, ...[...fluxForm.fluxes.values()].filter(hidesJump)];
}

function knownIn(residuals: readonly Expression[], { coordinates }: Model): Pick<KnownSite, "parts" | "outlines"> {
  const outline = new Map<Expression, Expression>(), parts = new Set<Expression>(), outlines: Expression[] = [];
  // Any numbers will do, so long as they make nothing vanish by chance.
  const standIn = (): Expression => number(1 + Math.sin(outline.size + 1) / 4);
  for (const node of nodes(residuals)) {
    if (node.kind === "field" || node.kind === "symbol" && !coordinates.includes(node.name)) {
      outline.set(node, standIn());
    }
    if (node.kind !== "call" || !node.args.some((arg) => outline.has(arg))) continue;
    const args = node.args.map((arg) => outline.get(arg) ?? arg), { operation } = node;
    // In u/cosh(x/s) the coefficient, and the peak, is the reciprocal.
    const divides = operation === "div" && !outline.has(node.args[1]);
    for (const part of divides ? [div(number(1), args[1])] : node.args) {
      if (!outline.has(part) && part.kind !== "number") parts.add(part);
    }
    const linear = divides || ["add", "sub", "neg", "mul"].includes(operation);
    if (!linear) outlines.push(...args);
    outline.set(node, linear ? call(operation, ...args) : standIn());
  }
  // The flux that stands for a delta function holds no field.
  for (const e of residuals) if (!outline.has(e) && e.kind === "call") parts.add(e);
  outlines.push(...residuals.map((e) => outline.get(e) ?? e));
  return { parts: [...parts], outlines: outlines.filter(({ kind }) => kind === "call") };
}

type Surface = Exclude<Place["on"], { kind: "all" | "rest" }>;

function covers(place: Place, surface: Surface): boolean {
  const { on } = place;
  if (surface.kind === "face" && spares(place, surface)) return false;
  if (on.kind === "inside") return surface.kind === "inside" && surface.name === on.name;
  return on.kind !== "face" ||
    surface.kind === "face" && surface.coordinate === on.coordinate && surface.side === on.side;
}

function surfacesOf({ coordinates, periodic, inside }: Model): Surface[] {
  const open = coordinates.filter((name) => name !== "t" && !periodic.some(({ coordinate }) => coordinate === name));
  return [
    ...open.flatMap((coordinate) => ([0, 1] as const).map((side): Surface => ({ kind: "face", coordinate, side }))),
    ...inside.map(({ name }): Surface => ({ kind: "inside", name })),
  ];
}

type Location = Pick<KnownSite, "extent" | "limits" | "wall" | "within">;

function onFace(model: Model, axis: number, side: number, levels: readonly Expression[]): Location {
  const at = model.box[axis][side], limits = limitsOf(model, levels);
  function within(box: Box): Box[] {
    if (Math.abs(box[axis][side] - at) > limits.margins[axis]) return [];
    const face = box.with(axis, [at, at]);
    return limits.allows(narrowed(face, limits.margins)) ? [face] : [];
  }
  return { extent: model.box.with(axis, [at, at]), limits, within };
}

function onWall(model: Model, level: Expression, levels: readonly Expression[]): Location {
  const limits = limitsOf(model, [neg(level), ...levels]), wall = new Probe([level], model.coordinates);
  const meets = (box: Box): boolean => limits.allows(narrowed(box, limits.margins));
  function within(box: Box): Box[] {
    if (!limits.allows(widened(box, limits.margins))) return [];
    if (meets(box)) return [box];
    // A straight wall has become a face of its patches.
    return wall.axes.flatMap((axis) => box[axis].map((end) => box.with(axis, [end, end]))).filter(meets);
  }
  return { extent: model.box, limits, wall, within };
}

function boundarySites(model: Model, { place, conditions }: Model["boundary"][number]): KnownSite[] {
  const known = knownIn(residualsOf(conditions), model);
  if (known.parts.length + place.narrowed.length === 0) return [];
  return surfacesOf(model).filter((surface) => covers(place, surface)).flatMap((surface) => {
    const rivals = model.boundary.map((entry) => entry.place)
      .filter((other) => other.owner === place.owner)
      .filter((other) => place.on.kind === "rest" && other.on.kind !== "rest" && covers(other, surface));
    if (rivals.some((other) => other.narrowed.length === 0)) return [];
    const levels = [
      ...place.narrowed,
      ...rivals.map((other) => neg(other.narrowed.reduce((a, b) => call("max", a, b)))),
    ];
    const location = surface.kind === "face"
      ? onFace(model, model.coordinates.indexOf(surface.coordinate), surface.side, levels)
      : onWall(model, model.inside.find(({ name }) => name === surface.name)!.level, levels);
    return [{ ...known, edges: place.narrowed, ...location }];
  });
}

/** The sites of a model at which anything known varies. */
export const sitesOf: (model: Model) => readonly KnownSite[] = remember((model) => {
  const limits = limitsOf(model), time = model.coordinates.length - 1;
  const region: KnownSite = {
    ...knownIn(statementsOf(model), model),
    edges: model.inside.map(({ level }) => level),
    extent: model.box,
    limits,
    within: (box) => limits.allows(narrowed(box, limits.margins)) ? [box] : [],
  };
  const start: KnownSite = { ...knownIn(residualsOf(model.initial), model), edges: [], ...onFace(model, time, 0, []) };
  const resets: KnownSite = {
    ...region,
    ...knownIn(model.events.flatMap(({ resets }) => resets.map(({ left, right }) => sub(left, right))), model),
    edges: [],
  };
  return [region, start, resets, ...model.boundary.flatMap((entry) => boundarySites(model, entry))]
    .filter(({ parts, edges }) => parts.length + edges.length > 0);
});

// The size of something known, narrow peaks included.

/** Points that give the typical size. */
const SAMPLES = 64;
/** Each search at least doubles the size, and nearly always the first finds the top. */
const SEARCHES = 8;

/** About the largest finite magnitude of a probe's expression on a site; near a pole, a typical large value. */
export function largestOn(
  probe: Probe,
  model: Model,
  { extent, limits }: Pick<KnownSite, "extent" | "limits">,
): number {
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
