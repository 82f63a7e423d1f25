/**
 * A source at a point of a plane or a solid, or on an axis. The field there is the fundamental solution of its highest
 * derivatives, which is known, and a rest. The rest takes the field's place and its name, and is what is solved for.
 */
import { refuse } from "../../core/errors.ts";
import { spelling } from "../../expression/branches.ts";
import { add, call, div, field, mul, number, pow, sub, sum, symbol } from "../../expression/build.ts";
import { scatteredIn } from "../../expression/cells.ts";
import { differentiate, partial } from "../../expression/differentiate.ts";
import { evaluateAt } from "../../expression/evaluate.ts";
import { jumpsAlong } from "../../expression/switches.ts";
import { coordinatesIn, type Expression, letterOf } from "../../expression/types.ts";
import { holdsField, leaves, transform } from "../../expression/walk.ts";
import { solveDense } from "../../numerics/dense.ts";
import { type FieldLeaf, fieldsIn, type Model, timesBy } from "../model.ts";
import { type DeltaTerm, deltaTermsOf, rootOf, withoutDeltas } from "../read/delta.ts";
import { substituted } from "../read/functionals.ts";
import { contains } from "../region.ts";
import { mapped } from "./forward.ts";

type Place = ReadonlyMap<string, number>;

/** The operator's coefficients by derivative, of which the first is 1, and what it makes a unit source of. */
interface Fundamental {
  readonly operator: ReadonlyMap<string, Expression>;
  readonly solution: Expression;
}

/** Coefficients that differ by less than this part at so many points are the same. A jump is looked for this near. */
const SAME = 1e-13, TRIALS = 16, NEAR = 1e-9;

const ONE = number(1), TWO = number(2), WIDEN = "Give the source a width, as a narrow Gaussian has.";

const spaceOf = ({ coordinates }: Model): string[] => coordinates.filter((name) => name !== "t");
const byOf = (...names: string[]): string => (field("", names.map(letterOf).join("")) as FieldLeaf).by;

/** The place of a term and its strength, if it is a point: one delta for each coordinate, or a centre. */
function pointOf({ deltas, factor }: DeltaTerm, model: Model): { at: Place; strength: Expression } | undefined {
  const space = spaceOf(model), roots = deltas.flatMap(({ level }) => rootOf(level) ?? []);
  const at = new Map(roots.map(({ coordinate, at }) => [coordinate, at]));
  if (deltas.length !== space.length || space.length === 0 || !space.every((name) => at.has(name))) return undefined;
  if (space.length === 1 && !isOnAxis(at, model)) return undefined;
  return { at, strength: div(substituted(factor, at), number(roots.reduce((all, { slope }) => all * slope, 1))) };
}

const isOnAxis = (at: Place, { system = "cartesian" }: Model): boolean => system !== "cartesian" && at.get("r") === 0;

export const isAtPoint = (term: DeltaTerm, model: Model): boolean => pointOf(term, model) !== undefined;

/** Of the Laplacian, in the square of the distance. A logarithm is zero at the square `widest`. */
function ofLaplacian(square: Expression, dimensions: number, widest: number): Expression {
  return dimensions === 2
    ? div(call("log", div(square, number(widest))), number(4 * Math.PI))
    : div(number(-1 / (4 * Math.PI)), call("sqrt", square));
}

/** `ratioOf` gives a derivative's coefficient at the point, over the first's. Undefined if none is known. */
function fundamentalOf(
  at: Place,
  order: number,
  ratioOf: (by: string) => number,
  model: Model,
): Fundamental | undefined {
  const { system = "cartesian", box } = model, space = spaceOf(model), dimensions = space.length;
  const offsets = space.map((name) => sub(symbol(name), number(at.get(name)!)));
  const square = sum(offsets.map((offset) => pow(offset, TWO)));
  const widest = space.reduce((all, _, k) => all + (box[k][1] - box[k][0]) ** 2, 0);
  const isLike = (operator: ReadonlyMap<string, Expression>): boolean =>
    [...operator].every(([by, own]) => own.kind !== "number" || Math.abs(ratioOf(by) - own.value) <= SAME);
  if (system !== "cartesian") {
    const spread = system === "spherical" ? 2 : 1, straight = space.map((name) => [byOf(name, name), ONE] as const);
    const operator = new Map([...straight, [byOf("r"), div(number(spread), symbol("r"))]]);
    const isKnown = order === 2 && isOnAxis(at, model) && space.every((name) => name === "r" || name === "z");
    return isKnown && isLike(operator)
      ? { operator, solution: ofLaplacian(square, dimensions + spread, widest) }
      : undefined;
  }
  if (order === 4 && dimensions === 2) {
    const [x, y] = space, terms = [[x, x, x, x], [x, x, y, y], [y, y, y, y], [x, x, x, y], [x, y, y, y]];
    const operator = new Map(terms.map((names, i) => [byOf(...names), number([1, 2, 1, 0, 0][i])]));
    return isLike(operator)
      ? { operator, solution: mul(div(square, number(4)), ofLaplacian(square, 2, widest)) }
      : undefined;
  }
  if (order !== 2 || dimensions > 3) return undefined;
  const matrix = space.map((x) => space.map((y) => ratioOf(byOf(x, y)) / (x === y ? 1 : 2)));
  const identity = (size: number): number[][] =>
    matrix.slice(0, size).map((_, i, all) => all.map((_, j) => Number(i === j)));
  const inverses = space.map((_, k) =>
    solveDense(matrix.slice(0, k + 1).map((row) => row.slice(0, k + 1)), identity(k + 1))
  );
  // Each leading block's determinant is that of the one before times this.
  const pivots = inverses.map((inverse, k) => 1 / inverse[k][k]), inverse = inverses.at(-1)!;
  if (!pivots.every((pivot) => pivot > 0)) return undefined;
  const skewed = sum(
    offsets.flatMap((a, i) =>
      offsets.slice(i).map((b, k) =>
        k === 0 ? mul(number(inverse[i][i]), pow(a, TWO)) : mul(number(2 * inverse[i][i + k]), mul(a, b))
      )
    ),
  );
  return {
    operator: new Map(
      space.flatMap((x, i) => space.slice(i).map((y) => [byOf(x, y), number(ratioOf(byOf(x, y)))] as const)),
    ),
    solution: div(ofLaplacian(skewed, dimensions, widest), number(Math.sqrt(pivots.reduce((a, b) => a * b)))),
  };
}

const derivativeOf = (e: Expression, by: string): Expression =>
  coordinatesIn(by).reduce((own, x) => differentiate(own, x), e);

/** One source: its field, its known part, and what the operator's terms leave of that in its equation. */
interface Source {
  readonly equation: number;
  readonly name: string;
  readonly singular: Expression;
  readonly operator: Fundamental["operator"];
  readonly left: Expression;
}

function checkPlace(at: Place, key: string, model: Model): void {
  const { box } = model, space = spaceOf(model);
  const isClear = space.every((x, k) =>
    [-NEAR, NEAR].every((way) => {
      const moved = at.get(x)! + way * (box[k][1] - box[k][0]);
      const point = new Map([...at, [x, moved] as const].map(([name, value]) => [name, Float64Array.of(value)]));
      return x === "r" && isOnAxis(at, model) && box[k][0] === 0 ||
        moved > box[k][0] && moved < box[k][1] && contains(model, point)[0];
    })
  );
  if (!isClear) {
    refuse(
      key,
      `its source at ${
        [...at].map((pair) => pair.join(" = ")).join(", ")
      } is not within the region. Move it clear of the boundary.`,
    );
  }
}

function sourceOf({ at, strength }: NonNullable<ReturnType<typeof pointOf>>, equation: number, model: Model): Source {
  const { equations, coordinates, box } = model, { key, left, right } = equations[equation], space = spaceOf(model);
  const residual = withoutDeltas(sub(left, right)),
    orderIn = (leaf: FieldLeaf): number => leaf.by.length - timesBy(leaf, "t");
  const all = fieldsIn(equations[equation]), order = Math.max(...all.map(orderIn));
  const highest = all.filter((leaf) => orderIn(leaf) === order), [{ name }] = highest;
  const coefficientOf = (by: string): Expression => partial(residual, field(name, by));
  const isShared = equations.some((other, i) =>
    i !== equation && fieldsIn(other).some((leaf) => leaf.name === name && orderIn(leaf) >= order)
  );
  const isKnown = (e: Expression): boolean =>
    !holdsField(e) && leaves(e).every((leaf) => leaf.kind === "given" || coordinates.includes(leaf.name));
  if (
    isShared ||
    highest.some((leaf) => leaf.name !== name || timesBy(leaf, "t") > 0 || !isKnown(coefficientOf(leaf.by))) ||
    !isKnown(strength)
  ) {
    refuse(
      key,
      `a source at a point needs a known strength, and known coefficients on one field's highest derivatives. ${WIDEN}`,
    );
  }
  if (coordinates.includes("t") || model.data.length > 0 || model.eigenvalue) {
    refuse(key, `a source at a point is solved for only in a steady problem with no data or eigenvalue. ${WIDEN}`);
  }
  checkPlace(at, key, model);
  const lead = coefficientOf(byOf(...new Array<string>(order).fill(space[0]))), leading = evaluateAt(lead, at);
  const beside = space.flatMap((x, k) =>
    [-NEAR, NEAR].map((way) => evaluateAt(lead, new Map(at).set(x, at.get(x)! + way * (box[k][1] - box[k][0]))))
  );
  const jumps = space.some((x) => jumpsAlong(lead, x).length > 0) &&
    beside.some((value) => Math.abs(value / leading - 1) > Math.sqrt(NEAR));
  const known = leading !== 0 && !jumps &&
    fundamentalOf(at, order, (by) => evaluateAt(coefficientOf(by), at) / leading, model);
  if (!known) {
    refuse(
      key,
      `what a source at a point does is known for diffusion and for a plain plate, within one material, in Cartesian coordinates or on an axis. ${WIDEN}`,
    );
  }
  const singular = mul(div(strength, number(-leading)), known.solution);
  const trials = Array.from(
    { length: TRIALS },
    (_, i) => new Map(scatteredIn(box, i).map((x, k) => [coordinates[k], x])),
  );
  const terms = [...known.operator].map(([by, own]) => {
    const actual = coefficientOf(by), excess = sub(actual, mul(lead, own));
    const isSmooth = isKnown(excess) && space.every((x) => jumpsAlong(excess, x).length === 0);
    const vanishes = spelling([actual]) === spelling([mul(lead, own)]) ||
      isSmooth &&
        trials.every((point) => Math.abs(evaluateAt(excess, point)) <= SAME * Math.abs(evaluateAt(actual, point)));
    return vanishes ? number(0) : mul(excess, derivativeOf(singular, by));
  });
  return { equation, name, singular, operator: known.operator, left: sum(terms) };
}

/** The model itself if it has no such source. The delta functions stay in its equations, to be taken out with the others. */
export function withPointSources(model: Model): Model {
  const sources = model.equations.flatMap(({ key, left, right }, equation) =>
    deltaTermsOf(sub(left, right), key).flatMap((term) => pointOf(term, model) ?? []).map((point) =>
      sourceOf(point, equation, model)
    )
  );
  if (sources.length === 0) return model;
  const singular = new Map(
    [...Map.groupBy(sources, ({ name }) => name)].map(([name, own]) => [name, sum(own.map((one) => one.singular))]),
  );
  // In a source's own equation, its operator cancels it. That is not left to rounding, which has no bound there.
  const whole = (e: Expression, equation?: number): Expression =>
    transform(e, (node) => {
      if (node.kind !== "field") return undefined;
      const own = sources.filter((one) =>
        one.name === node.name && !(one.equation === equation && one.operator.has(node.by))
      );
      return add(node, sum(own.map((one) => derivativeOf(one.singular, node.by))));
    });
  const equations = model.equations.map((own, i) => {
    const left = sum(sources.filter(({ equation }) => equation === i).map(({ left }) => left));
    return { ...own, left: add(whole(own.left, i), left), right: whole(own.right, i) };
  });
  const lessSingular = (formulas: Model["exact"]): Model["exact"] =>
    new Map([...formulas].map(([name, e]) => [name, sub(e, singular.get(name) ?? number(0))]));
  return {
    ...{ ...model, ...mapped(model, (e) => whole(e)), equations, singular },
    functionals: new Map([...model.functionals].map(([name, own]) => [name, { ...own, of: whole(own.of) }])),
    where: new Map([...model.where].map(([name, e]) => [name, whole(e)])),
    exact: lessSingular(model.exact),
    guess: lessSingular(model.guess),
  };
}
