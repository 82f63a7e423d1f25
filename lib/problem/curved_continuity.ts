/**
 * What is continuous across a curved or slanted break. As along an axis, no statement may hold a delta function. But here
 * every derivative has a part along the normal, so of `a_x + b_y` only the sum `n_x a + n_y b` is continuous.
 */
import { LIMITS } from "../core/limits.ts";
import { remember } from "../core/remember.ts";
import { anchored } from "../expression/branches.ts";
import { add, field, mul, number, sum, symbol } from "../expression/build.ts";
import { scatteredIn } from "../expression/cells.ts";
import { partial } from "../expression/differentiate.ts";
import { coordinatesIn, letterOf } from "../expression/letters.ts";
import { Probe } from "../expression/probe.ts";
import { isJump } from "../expression/switches.ts";
import type { Expression, Interval } from "../expression/types.ts";
import { leafName, leaves, nodes } from "../expression/walk.ts";
import { determinedBy } from "../numerics/elimination.ts";
import { writtenOut } from "./flux_form.ts";
import { type Model, normalSymbol } from "./model.ts";
import type { FieldLeaf } from "./orders.ts";

/** The anchors of a seam's conditions: a point on the side that reads them, and one on the other. */
export const OWN = "own", OTHER = "other";

/** The points at which a system of conditions is tried for its rank. */
const TRIALS = 8;

/** A statement integrated so many times across the break: the terms that may still jump, with their factors. */
interface Row {
  readonly times: number;
  readonly terms: readonly { readonly term: FieldLeaf; readonly factor: Expression }[];
}

/** The fields that these rows make continuous one by one, as Hooke's law does the displacements. */
function singledOut(rows: readonly Row[], { coordinates, box }: Model): Set<string> {
  const namesIn = ({ terms }: Row): string[] => [...new Set(terms.map(({ term }) => term.name))];
  const found = new Set(rows.map(namesIn).filter(({ length }) => length === 1).flat());
  if (found.size > 0 || rows.length === 0) return found;
  const names = [...new Set(rows.flatMap(namesIn))];
  const entries = rows.flatMap(({ terms }) =>
    names.map((name) => sum(terms.filter(({ term }) => term.name === name).map(({ factor }) => factor)))
  );
  const others = leaves(entries).filter(({ kind }) => kind !== "given").map(leafName);
  const variables = [...new Set([...coordinates, ...others])], probe = new Probe(entries, variables);
  const cell = variables.map((_, k): Interval => box[k] ?? [0.25, 1]);
  for (let trial = 0; trial < TRIALS; trial++) {
    probe.at(scatteredIn(cell, trial));
    const matrix = rows.map((_, i) => names.map((_, j) => probe.values[probe.outputs[i * names.length + j]]));
    if (matrix.flat().every(Number.isFinite)) { for (const j of determinedBy(matrix)) found.add(names[j]); }
  }
  return found;
}

/** The conditions across a break whose normal has a part along these coordinates; undefined if they are not known. */
function continuousAcross(model: Model, directions: readonly string[]): Expression[] | undefined {
  const { coordinates, fields, fluxForm: { statements, fluxes } } = model, space = coordinates.filter((x) => x !== "t");
  const across = ({ by }: FieldLeaf): string[] => coordinatesIn(by).filter((name) => directions.includes(name));
  const normal = (name: string): Expression => symbol(normalSymbol(name));
  const alongNormal = (name: string, by: string, order: number): Expression =>
    order === 0
      ? field(name, by)
      : sum(space.map((x) => mul(normal(x), alongNormal(name, by + letterOf(x), order - 1))));
  // How many of each field's normal derivatives, from the value up, are continuous by themselves.
  const counts = new Map([...fields, ...fluxes.keys()].map((name) => [name, 0]));

  function rowOf(statement: Expression): Row[] {
    const all = leaves(statement).filter((leaf) => leaf.kind === "field");
    const excess = (term: FieldLeaf): number => across(term).length - counts.get(term.name)!;
    const times = Math.max(0, ...all.map(excess));
    const terms = all.filter((term) => excess(term) === times).map((term) => ({
      term,
      factor: across(term).map(normal).reduce(mul, writtenOut(partial(statement, term), fluxes)),
    }));
    return times > 0 ? [{ times, terms }] : [];
  }
  let rows: Row[];
  for (;;) {
    const single = singledOut(rows = statements.flatMap(rowOf), model);
    if (single.size === 0) break;
    for (const name of single) counts.set(name, counts.get(name)! + 1);
  }
  // The next integral of a sum that is not continuous term by term has slopes along the break, and its curvature.
  if (rows.some(({ times }) => times > 1)) return undefined;

  // A factor stands outside the derivative, so it is no part of the flux: both sides take the same.
  const shared = (factor: Expression): Expression =>
    nodes(factor).some(isJump) ? mul(number(0.5), add(factor, anchored(factor, coordinates, OTHER))) : factor;
  const combinations = rows.map(({ terms }) =>
    sum(terms.map(({ term: { name, by }, factor }) => {
      const along = coordinatesIn(by).filter((x) => !directions.includes(x)).map(letterOf).join("");
      return mul(shared(factor), alongNormal(name, along, counts.get(name)!));
    }))
  );
  const single = [...counts].flatMap(([name, length]) => Array.from({ length }, (_, k) => alongNormal(name, "", k)));
  return [...single, ...combinations].map((e) => writtenOut(e, fluxes));
}

/** What is continuous across a curved break. The normal has length 1 in space, and on a moving break a part in time. */
export interface CurvedContinuity {
  readonly still: readonly Expression[];
  readonly moving?: readonly Expression[];
  /** The coordinates that the level of a break with a seam may read. */
  readonly names: readonly string[];
}

/** Undefined if a model can have no seam along a curve. */
export const curvedContinuityOf: (model: Model) => CurvedContinuity | undefined = remember((model) => {
  const { coordinates } = model, space = coordinates.filter((name) => name !== "t");
  const still = coordinates.length <= LIMITS.patchCoordinates ? continuousAcross(model, space) : undefined;
  const moving = still && space.length < coordinates.length ? continuousAcross(model, coordinates) : undefined;
  return still && { still, moving, names: moving ? coordinates : space };
});
