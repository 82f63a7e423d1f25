/** A problem with no space as a system of first order, G(t, y, y′) = 0, whose switches can be held on one side. */
import { remember } from "../../../core/remember.ts";
import { barriersOf } from "../../../expression/barriers.ts";
import { field, given, mul, number, sub, sum, symbol } from "../../../expression/build.ts";
import { partial } from "../../../expression/differentiate.ts";
import { Gradients, Lanes } from "../../../expression/lanes.ts";
import type { Expression } from "../../../expression/types.ts";
import { leafName, leaves, nodes, transform } from "../../../expression/walk.ts";
import type { Condition } from "../../../geometry/region.ts";
import type { Pattern } from "../../../numerics/sparse_lu.ts";
import { writtenOut } from "../../../problem/continuity.ts";
import { freedom, type MarchEvent, type Model } from "../../../problem/model.ts";
import { delayOf } from "../../../problem/rewrite/delays.ts";
import { conditionalIn } from "../events.ts";
import type { Switch, Switched } from "../switches.ts";
import { STAGES } from "../tuning.ts";
import type { Past } from "./past.ts";
import { either, mixedAcross, sideName, Sides } from "./sides.ts";

/** The most points at which the residuals are evaluated at once. */
export const WIDTH = STAGES.usual + 4;

/** A sum of more fields than this, which more terms than this read, becomes a variable. */
const MANY = 24;

/** Whether an expression of the system reads a variable or a rate. */
export const holdsVariable: (e: Expression) => boolean = remember((e) =>
  e.kind === "symbol" ? /^(value|rate) /.test(e.name) : e.kind === "call" && e.args.some(holdsVariable)
);

const residualOf = ({ left, right }: Condition): Expression => sub(left, right);

/**
 * The equations. What they differentiate is continuous, so where that may jump with a factor it is a field of its own.
 */
function statementsOf(
  { equations, fields, fluxForm: { statements, fluxes } }: Model,
): { stated: Expression[]; fields: string[] } {
  if (fluxes.size === 0) return { stated: equations.map(residualOf), fields: [...fields] };
  const names = [...fluxes.keys()], definitions = names.map((name, k) => sub(field(name), statements[k]));
  return {
    stated: [...statements.slice(names.length, names.length + equations.length), ...definitions],
    fields: [...fields, ...names],
  };
}

/**
 * The parts that hold many fields and that many terms read, as a mean field does. Written out, they would fill the
 * Jacobian.
 */
function widelyShared(roots: readonly Expression[]): Expression[] {
  const uses = new Map<Expression, number>(), fields = new Map<Expression, number>(), all = nodes(roots);
  for (const arg of all.flatMap((node) => node.kind === "call" ? node.args : [])) {
    uses.set(arg, (uses.get(arg) ?? 0) + 1);
  }
  return all.filter((node) => {
    const count = node.kind === "call"
      ? node.args.reduce((sum, arg) => sum + fields.get(arg)!, 0)
      : Number(node.kind === "field");
    const isShared = count > MANY && uses.get(node)! > MANY;
    fields.set(node, isShared ? 1 : count);
    return isShared;
  });
}

/**
 * Its inputs are the n variables, their n rates, t, `free`, `march`, and the switches' sides. Everything here is
 * scratch space that any march may overwrite.
 */
export class OdeSystem implements Switched {
  /** Each field with its derivatives below the highest, then any sums that many equations share, then the mixtures. */
  readonly variables: readonly Expression[];
  /** For each field, the index of its variable. */
  readonly fields: Int32Array;
  /** The equations, and then those that define the other variables. */
  readonly residuals: readonly Expression[];
  readonly initial: readonly Expression[];
  /** Those of the terms, and at the end those of the events' conditions. */
  readonly switches: readonly Switch[];
  /** For each event, the variables that it resets, and their new values. */
  readonly resets: ReadonlyMap<MarchEvent, { readonly variables: readonly number[]; readonly values: Lanes }>;
  /** The variables that are read with a delay, and for each value of the input `march` the past that has them. */
  readonly delayed: number[] = [];
  readonly pasts: Past[] = [];
  readonly barriers: readonly Expression[];
  readonly inputs: readonly string[];
  /** The indices of the inputs t, `free` and `march`, and of the first side. */
  readonly at: Readonly<Record<"time" | "free" | "march" | "sides", number>>;
  /** The residuals, and then the barriers. */
  readonly lanes: Lanes;
  readonly jacobian: Gradients;
  /** Of the Jacobian, with each rate in the column of its variable. */
  readonly pattern: Pattern;
  /** For each variable, whether any residual holds its rate. */
  readonly isDifferential: readonly boolean[];
  /** Not every residual gives one rate, so that the variables may have to obey some equations. */
  readonly hasConstraints: boolean;
  /** The rates of some constraints are constraints too: the index is 2 or more, as that of a rigid pendulum is. */
  readonly hasHiddenConstraints: boolean;

  /** The solution may slide along the switches in `sliding`. */
  constructor(readonly model: Model, readonly sliding: readonly number[]) {
    const { stated, fields } = statementsOf(model), initial = model.initial.map(residualOf);
    const orders = new Map(fields.map((name) => [name, 1])), firsts = new Map<string, number>();
    for (const leaf of leaves([...stated, ...initial])) {
      if (leaf.kind === "field") orders.set(leaf.name, Math.max(orders.get(leaf.name)!, leaf.by.length));
    }
    const variables: Expression[] = [], tied: number[] = [];
    for (const [name, order] of orders) {
      firsts.set(name, variables.length);
      for (let k = 0; k < order; k++) {
        if (k > 0) tied.push(variables.length);
        variables.push(writtenOut(field(name, "t".repeat(k)), model.fluxForm.fluxes));
      }
    }

    const shared = new Map(widelyShared(stated).map((e) => [e, variables.push(e) - 1]));
    const mixtures = sliding.map(() => variables.push(number(0)) - 1);
    [this.variables, this.fields] = [variables, Int32Array.from(model.fields, (name) => firsts.get(name)!)];

    const [values, rates] = ["value", "rate"].map((kind) => variables.map((_, j) => `${kind} ${j}`));
    const inVariables = (e: Expression, sums: ReadonlyMap<Expression, number> = shared): Expression =>
      transform(e, (node) => {
        if (node !== e && sums.has(node)) return symbol(values[sums.get(node)!]);
        const past = delayOf(node), leaf = past?.leaf ?? node;
        if (leaf.kind !== "field") return undefined;
        const isRate = leaf.by.length >= orders.get(leaf.name)!,
          j = firsts.get(leaf.name)! + leaf.by.length - Number(isRate);
        return past ? this.#pastOf(j, isRate, past.delay) : symbol((isRate ? rates : values)[j]);
      });
    const sides = new Sides(sliding);
    let residuals = [
      ...stated.map((e) => inVariables(e)),
      ...tied.map((j) => sub(symbol(rates[j - 1]), symbol(values[j]))),
      ...[...shared].map(([e, j]) => sub(symbol(values[j]), inVariables(e))),
    ].map((e) => sides.held(e));
    const levels = conditionalIn(model).map(({ level }) => inVariables(level!, new Map()));
    sliding.forEach((k, i) => {
      const { level } = sides.switches[k], mixture = symbol(values[mixtures[i]]), side = symbol(sideName(k));
      const rate = sum([
        partial(level, symbol("t")),
        ...values.map((name, j) => mul(partial(level, symbol(name)), symbol(rates[j]))),
      ]);
      residuals = [
        ...residuals.map((e) => mixedAcross(e, k, mixture)),
        either(mul(side, side), sub(mixture, side), rate),
      ];
      sides.switches[k] = { ...sides.switches[k], mixture: mixtures[i] };
    });
    this.residuals = residuals;
    this.initial = initial.map((e) => inVariables(e, new Map()));
    this.barriers = barriersOf(this.residuals, holdsVariable);

    const { size } = this;
    this.inputs = [
      ...values,
      ...rates,
      "t",
      "free",
      "march",
      ...[...sides.switches, ...levels].map((_, k) => sideName(k)),
    ];
    this.at = { time: 2 * size, free: 2 * size + 1, march: 2 * size + 2, sides: 2 * size + 3 };
    this.resets = new Map(model.events.map((event) => [event, {
      variables: event.resets.map(({ left }) => values.indexOf(leafName(inVariables(left)))),
      values: new Lanes(event.resets.map(({ right }) => inVariables(right, new Map())), this.inputs, 1),
    }]));
    this.lanes = new Lanes([...this.residuals, ...this.barriers], this.inputs, WIDTH);
    const { starts, columns } = this.jacobian = this.gradientsOf(this.residuals), rows = new Int32Array(columns.length);
    this.residuals.forEach((_, i) => rows.fill(i, starts[i], starts[i + 1]));
    this.pattern = { height: this.residuals.length, width: size, rows, columns: columns.map((k) => k % size) };
    const read = new Set(columns);
    this.isDifferential = this.variables.map((_, j) => read.has(size + j));
    this.hasConstraints = this.isDifferential.includes(false) ||
      this.residuals.some((_, i) => this.ratesIn(i).length !== 1);
    this.hasHiddenConstraints = this.hasConstraints &&
      freedom(model.equations, model.fields, "t") < this.isDifferential.filter(Boolean).length;
    const conditions = levels.map((level) => ({ level, isUnfollowed: true, isLoose: !this.#readsStateOnly(level) }));
    this.switches = [...sides.switches, ...conditions];
  }

  /** A variable, or its rate, as the march that asks had it so long before. */
  #pastOf(j: number, isRate: boolean, delay: number): Expression {
    const i = this.delayed.includes(j) ? this.delayed.indexOf(j) : this.delayed.push(j) - 1;
    return given({
      name: `past ${j} ${isRate} ${delay}`,
      coordinates: ["t", "march"],
      value: ([time, march], by) =>
        by.length + Number(isRate) > 1 ? NaN : this.pasts[march]?.at(time - delay, i, isRate || by !== "") ?? 0,
    });
  }

  /** Whether a level reads no rate and no algebraic variable. */
  #readsStateOnly(level: Expression): boolean {
    const read = leaves(level).filter(holdsVariable).map((leaf) => this.inputs.indexOf(leafName(leaf)));
    return read.every((j) => this.isDifferential[j] === true);
  }

  /** Whether the solution could slide along a switch on which it chatters, and does not yet. */
  canSlide(k: number): boolean {
    const { level, periodic, jumps, mixture } = this.switches[k];
    return jumps === true && !periodic && mixture === undefined && holdsVariable(level) && this.#readsStateOnly(level);
  }

  /** The number of variables. */
  get size(): number {
    return this.variables.length;
  }

  /** With their slopes by the variables and the rates. */
  gradientsOf(roots: readonly Expression[]): Gradients {
    return new Gradients(roots, this.inputs, 2 * this.size);
  }

  /** The entries of the Jacobian that are one residual's slopes by rates. */
  ratesIn(residual: number): number[] {
    const { starts, columns } = this.jacobian, first = starts[residual];
    const entries = Array.from({ length: starts[residual + 1] - first }, (_, k) => first + k);
    return entries.filter((entry) => columns[entry] >= this.size);
  }
}

const systems = remember((_: Model) => new Map<string, OdeSystem>());

export function systemOf(model: Model, sliding: readonly number[] = []): OdeSystem {
  const known = systems(model), key = String(sliding);
  return known.get(key) ?? known.set(key, new OdeSystem(model, sliding)).get(key)!;
}
