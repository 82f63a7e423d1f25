/** Evaluates a function that is given by one network after another in time. */
import { InputError } from "../core/errors.ts";
import { barriersOf } from "../expression/barriers.ts";
import { add, number } from "../expression/build.ts";
import { coordinatesIn, type Expression } from "../expression/types.ts";
import { holdsField, type Leaf, leafName, leaves, transform } from "../expression/walk.ts";
import type { Model } from "../problem/model.ts";
import { completed, FUNCTIONAL_OF } from "../problem/points.ts";
import { contains } from "../problem/region.ts";
import { delayOf } from "../problem/rewrite/delays.ts";
import { sampleInParts } from "./parts.ts";
import type { Approximation } from "./patches/tree.ts";
import { type Asked, gather, type Piecewise, type PointSet, SLICE } from "./points.ts";
import { integrate } from "./quadrature.ts";
import type { Run } from "./run.ts";
import { sample } from "./sample.ts";
import { atTruePoints } from "./true_coordinate.ts";

// Held values and integrals of a solution.

function checkSolved({ pieces: { model, span }, functional, text }: Asked): void {
  const [first, last] = functional.kind === "held"
    ? [functional.at.get("t") ?? span[0], functional.at.get("t") ?? span[1]]
    : functional.over.includes("t")
    ? model.box.at(-1)!
    : span;
  if (first >= span[0] && last <= span[1]) return;
  throw new InputError(`Cannot evaluate ${text}: t is solved only from ${span[0]} to ${span[1]}. Resume the solve.`);
}

/** NaN where holding a coordinate takes a point out of the region. */
function heldAt({ pieces, valuesAt }: Asked, at: ReadonlyMap<string, number>, points: PointSet): Float64Array {
  const moved = { values: new Map([...points.values, ...at]), count: points.count };
  const within = contains(pieces.model, gather(moved, moved.count, (i) => i));
  return valuesAt(moved).map((value, i) => within[i] ? value : NaN);
}

/** It is worked out once for each distinct value of the coordinates on which it depends. */
function functionalAt(asked: Asked, { values, count }: PointSet): Float64Array {
  checkSolved(asked);
  const { functional } = asked, own = new Map(functional.coordinates.map((name) => [name, values.get(name)!]));
  const columns = [...own.values()].filter((column) => typeof column !== "number");
  const indices = new Map<string, number>(), firsts: number[] = [];
  const indexOf = new Uint32Array(count).map((_, i) => {
    const key = columns.map((column) => column[i]).join();
    if (!indices.has(key)) indices.set(key, firsts.push(i) - 1);
    return indices.get(key)!;
  });
  const distinct = gather({ values: own, count }, firsts.length, (i) => firsts[i]);
  const found = functional.kind === "held"
    ? heldAt(asked, functional.at, { values: distinct, count: firsts.length })
    : integrate({ ...asked, functional }, distinct, firsts.length);
  return Float64Array.from(indexOf, (index) => found[index]);
}

/** The end of a network's time. In a steady problem it means nothing, and nothing reads it. */
export function endOf({ inputs }: Approximation): number {
  return inputs.at(-1)!.high;
}

function extentOf({ blocks, report: { estimate } }: Run): Pick<Piecewise, "span" | "estimate"> {
  return { span: [blocks[0].network.inputs.at(-1)!.low, endOf(blocks.at(-1)!.network)], estimate };
}

/** The fields of a run. */
export function fieldsOf(run: Run, model: Model): Piecewise {
  const { blocks, report } = run;
  const unknowns = new Map(model.unknowns.map(({ name }) => [name, report.unknowns[name]]));
  if (model.eigenvalue) unknowns.set(model.eigenvalue.name, report.eigenvalues?.[0] ?? NaN);
  const networks = blocks.map(({ network }) => network);
  return { model, unknowns, networks, ends: Float64Array.from(networks, endOf), ...extentOf(run) };
}

/** The estimated errors of a run's fields. */
export function errorsOf(run: Run, model: Model): Piecewise {
  const { blocks } = run;
  const networks = blocks.flatMap<Approximation | undefined>(({ error }) => error.length > 0 ? error : [undefined]);
  const ends = blocks.flatMap(({ network, error }) => [...error.slice(0, -1), network].map(endOf));
  return {
    model,
    unknowns: new Map(),
    errorsOf: fieldsOf(run, model),
    networks,
    ends: Float64Array.from(ends),
    ...extentOf(run),
  };
}

function pieceAt(ends: Float64Array, t: number): number {
  let low = 0, high = ends.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (t <= ends[middle]) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** A counting sort of the points by piece: those of piece k are `order[starts[k]]` to `order[starts[k + 1] − 1]`. */
function route({ values, count }: PointSet, ends: Float64Array): { order: Uint32Array; starts: Uint32Array } {
  const t = values.get("t") ?? -Infinity, order = new Uint32Array(count), starts = new Uint32Array(ends.length + 1);
  const pieceOf = (i: number): number => pieceAt(ends, typeof t === "number" ? t : t[i]);
  for (let i = 0; i < count; i++) starts[pieceOf(i) + 1]++;
  for (let k = 0; k < ends.length; k++) starts[k + 1] += starts[k];
  const next = starts.slice();
  for (let i = 0; i < count; i++) order[next[pieceOf(i)]++] = i;
  return { order, starts };
}

/** The values of expressions that hold no functional, or whose functionals are among the points' values. */
function evaluateLocal(
  { model, unknowns, networks, ends }: Piecewise,
  expressions: readonly Expression[],
  points: PointSet,
): Float64Array[] {
  const { order, starts } = route(points, ends);
  const results = expressions.map(() => new Float64Array(points.count).fill(NaN));
  networks.forEach((network, k) => {
    for (let start = starts[k]; network && start < starts[k + 1]; start += SLICE) {
      const indices = order.subarray(start, Math.min(start + SLICE, starts[k + 1]));
      const given = new Map(gather(points, indices.length, (i) => indices[i])), time = network.inputs.at(-1)!;
      if (time.name === "t" && !given.has("t")) given.set("t", new Float64Array(indices.length).fill(time.low));
      const columns = completed(model, given, indices.length);
      // A point that rounding has put just outside the box stands for the one on it.
      model.coordinates.forEach((name, axis) => {
        const column = columns.get(name)!, [low, high] = model.box[axis];
        for (let i = 0; i < column.length; i++) column[i] = Math.min(Math.max(column[i], low), high);
      });
      const state = { network, unknowns };
      const found = model.parts.length > 0
        ? sampleInParts(model, state, expressions, columns)
        : sample(state, expressions, columns);
      found.forEach((values, e) => {
        for (let i = 0; i < indices.length; i++) results[e][indices[i]] = values[i];
      });
    }
  });
  return results;
}

/** An expression with each field and derivative moved, up or down, by a few times the solution's error. */
function shifted(e: Expression, { model, networks, estimate }: Piecewise, way: number): Expression {
  const part = way * 3 * Math.min(Math.max(estimate, 1e-13), 1e-3);
  return transform(e, (node) => {
    if (node.kind !== "field") return undefined;
    const { scale } = networks.at(-1)!.outputs.find(({ name }) => name === node.name)!;
    const lengths = coordinatesIn(node.by).map((name) => model.box[model.coordinates.indexOf(name)]);
    return add(node, number(lengths.reduce((shift, [low, high]) => shift / (high - low), part * scale)));
  });
}

/** What is known of a field has no error. */
const withoutKnownPart = (e: Expression): Expression =>
  transform(
    e,
    (node) => node.kind === "call" && node.operation === "add" && !holdsField(node.args[1]) ? node.args[0] : undefined,
  );

/** The points, with the values there of all that is delayed. Times before the start are not read. */
function withPastValues(pieces: Piecewise, expressions: readonly Expression[], points: PointSet): PointSet {
  const values = new Map(points.values), { count } = points;
  for (const node of leaves(expressions)) {
    const own = delayOf(node);
    if (!own) continue;
    const times = gather(points, count, (i) => i).get("t")!.map((t) => Math.max(t - own.delay, pieces.span[0]));
    values.set(
      leafName(node),
      evaluateLocal(pieces, [own.leaf], { values: new Map(points.values).set("t", times), count })[0],
    );
  }
  return { values, count };
}

/** The values of quantities at points that `firstStray` has passed, which have all the coordinates that they need. */
export function evaluatePieces(
  pieces: Piecewise,
  expressions: readonly Expression[],
  points: PointSet,
): Float64Array[] {
  const functionalsIn = (e: Expression): Leaf[] => leaves(e).filter((leaf) => FUNCTIONAL_OF.has(leaf));
  const { solved } = pieces.model;
  if (solved) {
    const [valuesOf, fieldsOf] = [pieces, pieces.errorsOf ?? pieces].map((own) =>
      evaluatePieces.bind(null, { ...own, model: solved })
    );
    return atTruePoints(solved, expressions, { points, error: pieces.estimate, valuesOf, fieldsOf });
  }
  if (pieces.errorsOf && pieces.model.singular) expressions = expressions.map(withoutKnownPart);
  points = withPastValues(pieces, expressions, points);
  if (expressions.every((e) => functionalsIn(e).length === 0)) return evaluateLocal(pieces, expressions, points);
  return expressions.map((e) => {
    const values = new Map(points.values);
    for (const leaf of functionalsIn(e)) {
      const functional = FUNCTIONAL_OF.get(leaf)!;
      const valuesOf = (of: Expression): Float64Array => {
        const valuesAt = (at: PointSet): Float64Array => evaluatePieces(pieces, [of], at)[0];
        return functionalAt({ pieces, functional: { ...functional, of }, text: leafName(leaf), valuesAt }, points);
      };
      values.set(leafName(leaf), valuesOf(functional.of));
      if (functional.kind !== "integral" || barriersOf([functional.of]).length === 0) continue;
      // A field that is zero at a wall misses zero by its error, and that must not make the integral of 1/u finite.
      for (const way of [-1, 1]) valuesOf(shifted(functional.of, pieces, way));
    }
    return evaluateLocal(pieces, [e], { values, count: points.count })[0];
  });
}
