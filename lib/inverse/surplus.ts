/** Conditions beyond those that the equations need. A `core` is a model with only the fields that they solve for. */
import { evaluate } from "../expression/evaluate.ts";
import type { Columns } from "../expression/types.ts";
import { leaves } from "../expression/walk.ts";
import type { Condition, Model, Place } from "../problem/model.ts";
import { fieldsIn, freedom } from "../problem/orders.ts";
import { boundaryPieces, sampleInterior, samplePiece, samplePin } from "../problem/points.ts";

/** The points at which a condition is measured, by the dimension of its place: more than a function has modes there. */
const SAMPLES = [1, 48, 192];

/** The model with these conditions as measurements. Undefined unless each gives a field a known value. */
export function asMeasurements(model: Model, surplus: ReadonlySet<Condition>): Model | undefined {
  if (![...surplus].every((condition) => givesValue(model, condition))) return undefined;
  const { coordinates, box } = model, how = { count: SAMPLES[coordinates.length - 1], seed: 0 }, [start] = box.at(-1)!;
  const places: { conditions: readonly Condition[]; draw(): Columns }[] = [
    ...boundaryPieces(model).map((piece) => ({ ...piece, draw: () => samplePiece(model, piece, how) })),
    ...model.pins.map((pin) => ({ ...pin, draw: () => samplePin(model, pin, how) })),
    { conditions: model.initial, draw: () => sampleInterior(model, { ...how, span: [start, start] }) },
  ];
  const measured = [...surplus].map((condition) => {
    const drawn = places.filter(({ conditions }) => conditions.includes(condition)).map(({ draw }) => draw());
    const columns = coordinates.map((name) => Float64Array.from(drawn.flatMap((points) => [...points.get(name)!])));
    const points = new Map(coordinates.map((name, k) => [name, columns[k]])), { right, term } = condition;
    return { field: fieldsIn(condition)[0].name, points, values: evaluate(right, points, columns[0].length), term };
  });
  const kept = <T extends { conditions: readonly Condition[] }>(entries: readonly T[]): T[] =>
    entries.map((entry) => ({ ...entry, conditions: entry.conditions.filter((own) => !surplus.has(own)) }))
      .filter(({ conditions }) => conditions.length > 0);
  return {
    ...{ ...model, boundary: kept(model.boundary), pins: kept(model.pins) },
    initial: model.initial.filter((own) => !surplus.has(own)),
    data: [...model.data, ...measured.filter(({ values }) => values.length > 0)],
  };
}

function givesValue({ coordinates }: Model, { left, right }: Condition): boolean {
  return left.kind === "field" && left.by === "" &&
    leaves(right).every((leaf) => leaf.kind === "given" || leaf.kind === "symbol" && coordinates.includes(leaf.name));
}

export const placeOn = (kind: "all" | "rest"): Place => ({ text: kind, on: { kind }, narrowed: [] });

/** The conditions that a point of the boundary needs, on average. */
const neededBy = (core: Model): number =>
  Math.max(
    0,
    ...core.coordinates.filter((name) => name !== "t").map((name) => freedom(core.equations, core.fields, name)),
  ) / 2;

/** Those on the free fields alone, and the values that a place gives beyond what the equations need there. */
export function surplusOf(core: Model): Set<Condition> {
  const isFree = (own: Condition): boolean => !fieldsIn(own).some(({ name }) => core.fields.includes(name));
  const all = [...core.initial, ...[...core.boundary, ...core.pins].flatMap(({ conditions }) => conditions)];
  const needed = neededBy(core),
    spare = core.boundary.flatMap(({ conditions }) => {
      const own = conditions.filter((condition) => !isFree(condition)), excess = own.length - Math.ceil(needed);
      const values = own.filter((condition) => givesValue(core, condition));
      return Number.isInteger(needed) && needed > 0 ? values.slice(0, Math.max(excess, 0)) : [];
    });
  return new Set([...all.filter(isFree), ...spare]);
}

/** Whether the boundary has more conditions than the equations need, as where two places overlap. */
export function hasTooMany(core: Model): boolean {
  const whole = { ...core, boundary: [{ place: placeOn("all"), conditions: [] }] };
  const given = boundaryPieces(core).reduce((sum, { measure, conditions }) => sum + measure * conditions.length, 0);
  return given > 1.01 * neededBy(core) * boundaryPieces(whole).reduce((sum, { measure }) => sum + measure, 0);
}
