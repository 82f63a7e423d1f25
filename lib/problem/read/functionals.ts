/** Makes held values and integrals, in their simplest form and each only once. */
import { refuse } from "../../core/errors.ts";
import { call, field, given, isNumber, mul, number } from "../../expression/build.ts";
import type { Box } from "../../expression/cells.ts";
import { differentiate } from "../../expression/differentiate.ts";
import { evaluate } from "../../expression/evaluate.ts";
import { Probe } from "../../expression/probe.ts";
import { coordinatesIn, type Expression, type Given, type Interval } from "../../expression/types.ts";
import { holdsField, leaves, record, transform } from "../../expression/walk.ts";
import type { Place } from "../../geometry/region.ts";
import { adaptiveQuadrature, type Job, type Sums } from "../../numerics/adaptive_quadrature.ts";
import { gauss } from "../../numerics/gauss.ts";
import type { Functional, Model } from "../model.ts";
import { dependenceOf } from "../points.ts";
import type { Layout } from "./places.ts";

// The integral of a known function of one coordinate, by adaptive Gauss quadrature.

/** Points of the two rules that are compared, the panels at first and at most, and the error allowed in each. */
const COUNTS = [8, 13], FIRST_PANELS = 32, MOST_PANELS = 20_000, TOLERANCE = 1e-15;
/** Bounds this many times as far apart as the values at the points may hide a peak or a jump between them. */
const LOOSE = 16;

/** An integral that still errs by this part once its panels are down to rounding has a pole. */
const SINGULAR = 1e-6;

/** Undefined if it does not settle to rounding. */
function knownIntegral(e: Expression, coordinate: string, [low, high]: Interval): number | undefined {
  const probe = new Probe([e], [coordinate]);
  function valuesIn([[from, to]]: Box, count: number): Float64Array {
    return evaluate(
      e,
      new Map([[coordinate, gauss(count).points.map((x) => from + (to - from) * (1 + x) / 2)]]),
      count,
    );
  }
  function sumsOver(jobs: readonly Job[], count: number): Sums {
    const terms = jobs.map(({ cell }) =>
      valuesIn(cell, count).map((value, i) => (cell[0][1] - cell[0][0]) * gauss(count).weights[i] * value)
    );
    return {
      values: Float64Array.from(terms, (own) => own.reduce((sum, term) => sum + term)),
      sizes: Float64Array.from(terms, (own) => own.reduce((sum, term) => sum + Math.abs(term), 0)),
    };
  }
  const at = (i: number): number => i === FIRST_PANELS ? high : low + (high - low) * i / FIRST_PANELS;
  const summed = adaptiveQuadrature({
    cells: [Array.from({ length: FIRST_PANELS }, (_, i): Box => [[at(i), at(i + 1)]])],
    sumsOver: (jobs) => [sumsOver(jobs, COUNTS[0]), sumsOver(jobs, COUNTS[1])],
    hiddenIn(cell): number {
      const values = valuesIn(cell, COUNTS[1]), [least, most] = probe.over(cell), range = most - least;
      const isLoose = Number.isFinite(range) && range > LOOSE * (Math.max(...values) - Math.min(...values));
      return isLoose ? (cell[0][1] - cell[0][0]) * range : 0;
    },
    tolerance: TOLERANCE,
    noise: SINGULAR,
    room: MOST_PANELS,
  });
  return "values" in summed && summed.unsettled[0] < SINGULAR && Number.isFinite(summed.values[0])
    ? summed.values[0]
    : undefined;
}

const ONE = number(1);

/** Whether two expressions are written alike. */
export function isSame(a: Expression, b: Expression): boolean {
  const { outputs } = record([a, b]);
  return outputs[0] === outputs[1];
}

/** A name that none of the `taken` ones has. */
export function freshName(wanted: string, taken: (name: string) => boolean): string {
  let name = wanted;
  for (let copy = 2; taken(name); copy++) name = `${wanted} (${copy})`;
  return name;
}

/** A known expression with numbers for some coordinates. */
export function substituted(e: Expression, at: ReadonlyMap<string, number>): Expression {
  return transform(e, (node) => {
    if (node.kind === "symbol") return at.has(node.name) ? number(at.get(node.name)!) : undefined;
    if (node.kind !== "given" || !node.given.coordinates.some((name) => at.has(name))) return undefined;
    const { given: whole, by } = node, coordinates = whole.coordinates.filter((name) => !at.has(name));
    const value: Given["value"] = (point, more) =>
      whole.value(
        whole.coordinates.map((name) => at.get(name) ?? point[coordinates.indexOf(name)]),
        [...by + more].sort().join(""),
      );
    const name = `${[whole.name, ...coordinatesIn(by)].join("_")}(${[...at].map((pair) => pair.join(" = "))})`;
    if (coordinates.length === 0) return number(value([], ""));
    if (!whole.knots) return given({ name, coordinates, value });
    // A line of a grid is a table.
    const enclose: Given["enclose"] = ([side], more) =>
      whole.enclose!(whole.coordinates.map((name) => at.has(name) ? [at.get(name)!, at.get(name)!] : side), by + more);
    const kept = <T>(list: readonly T[]): T[] => [list[whole.coordinates.indexOf(coordinates[0])]];
    return given({ name, coordinates, value, enclose, knots: kept(whole.knots), breaks: kept(whole.breaks!) });
  });
}

const whereOf = (functional: Functional): string =>
  JSON.stringify(functional.kind === "held" ? [...functional.at] : [functional.over, functional.place?.text]);

export class Functionals {
  readonly functionals: Map<string, Functional>;
  readonly coordinates: readonly string[];
  readonly reduced: Model["reduced"];

  /** `layout` is asked for late, since the domain's ends are expressions too. */
  constructor(model: Pick<Model, "coordinates" | "reduced" | "functionals">, readonly layout: (key: string) => Layout) {
    [this.coordinates, this.reduced, this.functionals] = [model.coordinates, model.reduced, new Map(model.functionals)];
  }

  #enter(functional: Functional, text: string): Expression {
    for (const [name, other] of this.functionals) {
      if (whereOf(other) === whereOf(functional) && isSame(other.of, functional.of)) return field(name);
    }
    const name = freshName(text, (name) => this.functionals.has(name));
    this.functionals.set(name, functional);
    return field(name);
  }

  /** A real expression with some coordinates held. `text` names it in messages. */
  held(of: Expression, values: ReadonlyMap<string, number>, text: string): Expression {
    const used = dependenceOf(of, this);
    const at = new Map(used.filter((name) => values.has(name)).map((name) => [name, values.get(name)!]));
    if (at.size === 0 || !holdsField(of)) return substituted(of, at);
    return this.#enter({ kind: "held", of, at, coordinates: used.filter((name) => !at.has(name)) }, text);
  }

  /** A product as the factor that does not vary along `over`, and the rest. */
  #factored(e: Expression, over: readonly string[]): [outside: Expression, within: Expression] {
    if (!dependenceOf(e, this).some((name) => over.includes(name))) return [e, ONE];
    if (e.kind !== "call" || !["mul", "div", "neg"].includes(e.operation)) return [ONE, e];
    const parts = e.args.map((arg) => this.#factored(arg, over));
    const [outside, within] = [0, 1].map((k) => parts.map((part) => part[k]));
    return [call(e.operation, ...outside), e.operation === "neg" ? within[0] : call(e.operation, ...within)];
  }

  /** The integral over a box, if each coordinate in turn is all that some known factor depends on. */
  #inNumbers(e: Expression, over: readonly string[], { box }: Layout): Expression | undefined {
    for (const coordinate of over) {
      const [outside, within] = this.#factored(e, [coordinate]), ends = box[this.coordinates.indexOf(coordinate)];
      const isKnown = leaves(within).every((leaf) =>
        leaf.kind === "given" ? leaf.given.coordinates.length === 1 : leaf.kind === "symbol" && leaf.name === coordinate
      );
      if (!isKnown || dependenceOf(within, this).length > 1) return undefined;
      const value = within.kind === "number"
        ? within.value * (ends[1] - ends[0])
        : knownIntegral(within, coordinate, ends);
      if (value === undefined) return undefined;
      e = mul(outside, number(value));
    }
    return e;
  }

  /** The integral of a real expression along some coordinates, or over a place. */
  integral(
    e: Expression,
    { over, place }: { over: readonly string[]; place?: Place },
    text: string,
    key: string,
  ): Expression {
    if (isNumber(e, 0)) return e;
    const layout = this.layout(key), isCurved = layout.inside.length > 0 && !over.includes("t");
    const plain = place || isCurved ? undefined : this.#inNumbers(e, over, layout);
    if (plain) return plain;
    const [outside, of] = this.#factored(e, over), used = dependenceOf(of, this);
    // The ends of a line through a curved region move with the line, unless an inner integral has swept it across.
    const swept = leaves(of).flatMap((leaf) => {
      const inner = leaf.kind === "field" ? this.functionals.get(leaf.name) : undefined;
      return inner?.kind === "integral" ? inner.over : [];
    });
    const coordinates = this.coordinates.filter((name) =>
      !over.includes(name) && (used.includes(name) || isCurved && name !== "t" && !swept.includes(name))
    );
    return mul(outside, this.#enter({ kind: "integral", of, over, place, coordinates }, text));
  }

  /**
   * `e` with derivatives by the coordinates that a field lacks made zero, and those of functionals taken within them.
   * A value that is held where the expression holds anyway, which is `here`, is the value itself.
   */
  settled(e: Expression, key: string, here: ReadonlyMap<string, number> = new Map()): Expression {
    if (this.reduced.size + this.functionals.size === 0) return e;
    return transform(e, (node) => {
      if (node.kind !== "field") return undefined;
      const by = coordinatesIn(node.by), own = dependenceOf(node, this), functional = this.functionals.get(node.name);
      if (by.some((name) => !own.includes(name))) return number(0);
      if (!functional) return undefined;
      const of = this.settled(by.reduce((e, name) => differentiate(e, name), functional.of), key);
      const text = [node.name, ...by].join("_");
      if (functional.kind === "held") {
        const isHere = [...functional.at].every(([name, value]) => here.get(name) === value);
        return isHere ? of : by.length > 0 ? this.held(of, functional.at, text) : undefined;
      }
      if (by.length === 0) return undefined;
      if (this.layout(key).inside.length > 0 && !functional.over.includes("t") && by.some((name) => name !== "t")) {
        refuse(key, `the ends of ${node.name} move with ${by[0]} in this region, so it has no plain derivative.`);
      }
      return this.integral(of, functional, text, key);
    });
  }
}
