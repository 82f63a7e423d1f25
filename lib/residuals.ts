/**
 * One block's residuals: the equations within the block, the boundary conditions and periodicity along it, and a
 * hand-over at each start that the block must match. `basic` marching has one start, and `extended` has them all.
 */
import { remember } from "./core/remember.ts";
import { field, sub, symbol } from "./expression/build.ts";
import { evaluate, pointCount } from "./expression/evaluate.ts";
import type { Columns, Expression, Interval } from "./expression/types.ts";
import { leafName, leaves, transform } from "./expression/walk.ts";
import type { Condition } from "./geometry/region.ts";
import type { Model, Pin } from "./problem/model.ts";
import { boundaryPieces, type Piece } from "./problem/points.ts";
import type { Approximation } from "./solution/patches/tree.ts";
import { sample, type State } from "./solution/sample.ts";

/** The name of a field or coordinate at a residual's second site. */
export const mirrored = (name: string): string => `${name}@1`;

/** What the residuals are functions of. */
export interface Variables {
  readonly coordinates: readonly string[];
  readonly fields: readonly string[];
  readonly unknowns: readonly string[];
}

/** A part of the block on which some residuals hold. */
export type NetworkSite =
  | { readonly kind: "interior" | "data" }
  | { readonly kind: "start"; readonly time: number }
  | { readonly kind: "boundary"; readonly piece: Piece; readonly pin?: undefined }
  | { readonly kind: "boundary"; readonly pin: Pin; readonly piece?: undefined }
  | { readonly kind: "periodic"; readonly coordinate: string };

/** A time at which a block must match the network that ended there or, without one, the initial conditions. */
export interface Start {
  readonly time: number;
  readonly state?: State;
  /** That network's estimated error. */
  readonly error?: Approximation;
  /** For each field, the root mean square of the error that is too fine for that estimate to hold. */
  readonly tooFine?: readonly number[];
}

/** Where a block lies, and what it takes over. The last start is the block's own. A steady problem has neither. */
export interface Setting {
  readonly span?: Interval;
  readonly starts: readonly Start[];
}

/** Residuals, each with its term of the loss, and their points. */
export interface PointSet {
  readonly site: NetworkSite;
  readonly residuals: readonly Expression[];
  readonly terms: readonly number[];
  readonly points: Columns;
  /** Each point's part in the mean, if they are not all alike. */
  readonly shares?: Float64Array;
}

type Group = Pick<PointSet, "residuals" | "terms">;

export const variablesOf: (model: Model) => Variables = remember(({ coordinates, fields, unknowns }) => ({
  coordinates,
  fields,
  unknowns: unknowns.map(({ name }) => name),
}));

const groups = new WeakMap<readonly Condition[], Group>();

/** Made once, because the engine keeps the kernels of each array of residuals. */
function groupOf(conditions: readonly Condition[], residual: (condition: Condition, i: number) => Expression): Group {
  if (!groups.has(conditions)) {
    groups.set(conditions, { residuals: conditions.map(residual), terms: conditions.map(({ term }) => term) });
  }
  return groups.get(conditions)!;
}

const difference = ({ left, right }: Condition): Expression => sub(left, right);
const target = (i: number): string => `target:${i}`;

const handOver: (model: Model) => Group = remember(({ initial }) => ({
  residuals: initial.map(({ left }, i) => sub(left, symbol(target(i)))),
  terms: initial.map(({ term }) => term),
}));

const misfits: (model: Model) => Group[] = remember(({ data }) =>
  data.map((measured) => ({ residuals: [sub(field(measured.field), symbol(target(0)))], terms: [measured.term] }))
);

/** The residuals at one start. */
export function startSet(model: Model, { time, state }: Start, points: Columns): PointSet {
  const site = { kind: "start", time } as const;
  if (!state) return { site, ...groupOf(model.initial, difference), points };
  const handed = sample(state, model.initial.map(({ left }) => left), points);
  return { site, ...handOver(model), points: new Map([...points, ...handed.map((v, i) => [target(i), v] as const)]) };
}

function periodicSet(model: Model, { coordinate, conditions }: Model["periodic"][number], low: Columns): PointSet {
  const end = model.box[model.coordinates.indexOf(coordinate)][1];
  const high = new Map([...low].map(([name, values]) => [name, name === coordinate ? values.map(() => end) : values]));
  const points = new Map([...low, ...[...high].map(([name, values]) => [mirrored(name), values] as const)]);
  // A table or function has no second site in the engine, so its values there become columns.
  const givens = leaves(conditions.map(({ left }) => left)).filter(({ kind }) => kind === "given");
  const far = (node: Expression): Expression | undefined => {
    if (node.kind === "field") return field(mirrored(node.name), node.by);
    if (node.kind === "given") return symbol(target(givens.findIndex((leaf) => leafName(leaf) === leafName(node))));
    return node.kind === "symbol" && model.coordinates.includes(node.name) ? symbol(mirrored(node.name)) : undefined;
  };
  givens.forEach((leaf, i) => points.set(target(i), evaluate(leaf, high, pointCount(high))));
  const group = groupOf(conditions, ({ left }) => sub(left, transform(left, far)));
  return { site: { kind: "periodic", coordinate }, ...group, points };
}

/** The measurements within a span. */
function dataSets(model: Model, span?: Interval): PointSet[] {
  return model.data.map(({ points, values }, i) => {
    const time = points.get("t"),
      within = (_: number, p: number): boolean => time![p] >= span![0] && time![p] <= span![1];
    const columns = [...points, [target(0), values] as const];
    const kept = new Map(columns.map(([name, column]) => [name, span ? column.filter(within) : column]));
    return { site: { kind: "data" }, ...misfits(model)[i], points: kept };
  });
}

/** All of a block's residuals, at the points that `draw` gives for each site. Sites with no points are left out. */
export function blockResiduals(
  model: Model,
  { span, starts }: Setting,
  draw: (site: NetworkSite) => Columns,
): PointSet[] {
  const at = (site: NetworkSite, conditions: readonly Condition[]): PointSet => ({
    site,
    ...groupOf(conditions, difference),
    points: draw(site),
  });
  return [
    at({ kind: "interior" }, model.equations),
    ...starts.map((start) => startSet(model, start, draw({ kind: "start", time: start.time }))),
    ...boundaryPieces(model).map((piece) => at({ kind: "boundary", piece }, piece.conditions)),
    ...model.pins.map((pin) => at({ kind: "boundary", pin }, pin.conditions)),
    ...model.periodic.map((entry) =>
      periodicSet(model, entry, draw({ kind: "periodic", coordinate: entry.coordinate }))
    ),
    ...dataSets(model, span),
  ].filter(({ residuals, points }) => residuals.length > 0 && pointCount(points) > 0);
}

/** A state's unknown constants, in the order of the engine's parameters. */
export function constantsOf({ unknowns }: { readonly unknowns: readonly string[] }, state: State): number[] {
  return unknowns.map((name) => state.unknowns!.get(name)!);
}
