/** Held values and integrals as auxiliary fields. */
import { refuse } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { remember } from "../../core/remember.ts";
import { div, field, mul, number, pow, sub, sum, symbol } from "../../expression/build.ts";
import { differentiate } from "../../expression/differentiate.ts";
import { coordinatesIn, type Expression, repeated, timesIn } from "../../expression/types.ts";
import { holdsField, transform } from "../../expression/walk.ts";
import { type Condition, normalSymbol, type Place } from "../../geometry/region.ts";
import type { Functional, Model, Pin } from "../model.ts";
import { boundaryPieces, sampleInterior, samplePiece } from "../points.ts";
import { withNormal } from "../read/calls.ts";
import { freshName, isSame, substituted } from "../read/functionals.ts";

// The fields and conditions that rewriting adds to a problem.

export class Additions {
  readonly fields: string[] = [];
  readonly equations: Condition[] = [];
  readonly initial: Condition[] = [];
  readonly boundary: Model["boundary"][number][] = [];
  readonly pins: Pin[] = [];
  /** The user's statement that is being rewritten. Messages about what is added name it. */
  key = "fields";
  readonly #made: { purpose: string; of: readonly Expression[]; result: Expression }[] = [];

  constructor(readonly model: Model) {}

  /** All share one term, after the user's. */
  condition(left: Expression, right: Expression = number(0)): Condition {
    return { key: this.key, left, right, term: this.model.terms.length };
  }

  /** What `make` gives, unless it has been made for this purpose and these expressions already. */
  once(purpose: string, of: readonly Expression[], make: () => Expression): Expression {
    const known = this.#made.find((other) => other.purpose === purpose && other.of.every((e, i) => isSame(e, of[i])));
    return (known ?? this.#made[this.#made.push({ purpose, of, result: make() }) - 1]).result;
  }

  /** A new field, which does not vary along `constant`. No user's name can take the form of its name. */
  field(purpose: string, constant: readonly string[] = []): Expression {
    const name = freshName(`(${purpose})`, (name) => this.fields.includes(name));
    if (this.fields.push(name) > LIMITS.fields) {
      refuse(
        this.key,
        `the problem's integrals and held values need more than ${LIMITS.fields} hidden fields. Sum them within one.`,
      );
    }
    this.keepConstant(field(name), constant);
    return field(name);
  }

  keepConstant(e: Expression, coordinates: readonly string[]): void {
    for (const coordinate of coordinates) this.equations.push(this.condition(differentiate(e, coordinate)));
  }

  /** A condition of the auxiliary field `owner` on a part of the boundary. */
  on(place: Omit<Place, "owner">, owner: Expression, condition: Condition): void {
    const name = owner.kind === "field" ? owner.name : "";
    this.boundary.push({ place: { ...place, owner: name }, conditions: [condition] });
  }

  /** `own`, an auxiliary field, equals `e` where some coordinates of space have these values. */
  equate(own: Expression, e: Expression, at: ReadonlyMap<string, number>): void {
    const { coordinates, box, inside } = this.model, [[coordinate, value]] = at;
    const side = at.size === 1 && inside.length === 0 ? box[coordinates.indexOf(coordinate)].indexOf(value) : -1;
    const condition = this.condition(sub(own, e));
    if (side < 0) this.pins.push({ at: coordinates.map((name) => at.get(name)), conditions: [condition] });
    else this.on(faceOf(coordinate, side as 0 | 1), own, condition);
  }
}

function faceOf(coordinate: string, side: 0 | 1): Place {
  return { text: `an end of ${coordinate}`, on: { kind: "face", coordinate, side }, narrowed: [] };
}

// A held value is a field that is constant along the held coordinates, and equals the expression where they are held.

function heldInSpace(added: Additions, e: Expression, at: ReadonlyMap<string, number>): Expression {
  if (at.size === 0 || !holdsField(e)) return substituted(e, at);
  return added.once(`held at ${[...at].sort()}`, [e], () => {
    const value = added.field("held value", [...at.keys()]);
    added.equate(value, e, at);
    return value;
  });
}

/** `e` with the values that initial conditions such as `u = …` give to its fields, and to their slopes in space. */
export function fromInitial(e: Expression, { initial }: Model): Expression {
  return transform(e, (node) => {
    if (node.kind !== "field") return undefined;
    const inTime = repeated("t", timesIn(node.by, "t")),
      inSpace = coordinatesIn(node.by).filter((name) => name !== "t");
    const stated = initial.find(({ left }) => left.kind === "field" && left.name === node.name && left.by === inTime);
    return stated && inSpace.reduce((value, name) => differentiate(value, name), stated.right);
  });
}

/** `text` is the held value as written. */
export function heldValue(added: Additions, e: Expression, at: ReadonlyMap<string, number>, text: string): Expression {
  const { coordinates, box, inside, backward } = added.model, space = new Map([...at].filter(([name]) => name !== "t"));
  if (inside.length > 0 && space.size > 0 && coordinates.some((name) => name !== "t" && !at.has(name))) {
    refuse(
      added.key,
      `in a region with inside, a line need not reach the place of ${text}. Hold every space coordinate.`,
    );
  }
  if (!at.has("t")) return heldInSpace(added, e, space);
  const start = box.at(-1)![Number(backward)];
  if (at.get("t") !== start) {
    refuse(
      added.key,
      `time is marched from t = ${start}, so a problem can hold it only there, and not as in ${text}. To solve for ` +
        "all times at once, give time another name and put its conditions under boundary.",
    );
  }
  const known = fromInitial(e, added.model);
  if (!holdsField(known)) return substituted(known, at);
  const inSpace = heldInSpace(added, e, space);
  return added.once("held at the start", [inSpace], () => {
    const value = added.field("first value", ["t"]);
    // Only the left side is handed from block to block.
    added.initial.push(added.condition(value, inSpace));
    return value;
  });
}

// An integral over any region or place, by the divergence theorem. With a flux w whose integral over the boundary is 1,
// Δφ = e with φ_n = I w has a solution only if I is the integral of e over the region; and Δφ = 0 with φ_n = I w − e on a
// place, only if I is its integral there. The flux of a point source within the region is such a w, exactly and for any
// shape, so the region's measure is never needed.

const REST: Place = { text: "rest", on: { kind: "rest" }, narrowed: [] };
const SAMPLES = { count: 256, seed: 0 };

/** A point of the region far from its boundary, so that the source's flux is smooth there. */
const deepestIn = remember((model: Model): ReadonlyMap<string, number> => {
  const space = model.coordinates.filter((name) => name !== "t");
  const whole = { ...model, periodic: [], boundary: [{ place: REST, conditions: [] }] };
  const [inner, ...outer] = [
    sampleInterior(whole, SAMPLES),
    ...boundaryPieces(whole).map((piece) => samplePiece(whole, piece, SAMPLES)),
  ].map((points) => Array.from(points.get(space[0])!, (_, i) => space.map((name) => points.get(name)![i])));
  const edge = outer.flat(),
    depths = inner.map((point) =>
      edge.reduce(
        (least, other) => Math.min(least, point.reduce((sum, x, k) => sum + (x - other[k]) ** 2, 0)),
        Infinity,
      )
    );
  return new Map(inner[depths.indexOf(Math.max(...depths))].map((value, k) => [space[k], value]));
});

/** The area of the unit sphere in so many dimensions. */
function sphereArea(dimensions: number): number {
  if (dimensions <= 2) return dimensions === 1 ? 2 : 2 * Math.PI;
  return 2 * Math.PI / (dimensions - 2) * sphereArea(dimensions - 2);
}

function byPotential(added: Additions, e: Expression, place?: Place): Expression {
  return added.once(`over ${place?.text}`, [e], () => {
    const source = deepestIn(added.model), space = [...source.keys()];
    const offsets = space.map((x) => sub(symbol(x), number(source.get(x)!)));
    const outward = (vector: readonly Expression[]): Expression =>
      sum(vector.map((component, k) => mul(symbol(normalSymbol(space[k])), component)));
    const distance = pow(sum(offsets.map((offset) => mul(offset, offset))), number(space.length / 2));
    const flux = div(outward(offsets), mul(number(sphereArea(space.length)), distance));

    const total = added.field("integral", space), potential = added.field("potential");
    const gradient = space.map((x) => differentiate(potential, x));
    const laplacian = sum(gradient.map((slope, k) => differentiate(slope, space[k])));
    added.equations.push(added.condition(laplacian, place ? number(0) : e));
    const leaving = (where: Place, less: Expression = number(0)): void =>
      added.on(where, potential, added.condition(outward(gradient), sub(mul(total, flux), less)));
    if (place) leaving(place, e);
    leaving(REST);
    // The potential does not repeat, and "rest" leaves periodic faces out.
    for (const { coordinate } of added.model.periodic) {
      for (const face of [faceOf(coordinate, 0), faceOf(coordinate, 1)]) {
        if (JSON.stringify(face.on) !== JSON.stringify(place?.on)) leaving(face);
      }
    }
    added.equate(potential, number(0), source);
    return total;
  });
}

// Integrals as auxiliary fields: antiderivatives in a box, and a potential in any other region.

const ZERO = number(0), SIDES = [0, 1] as const;

/**
 * The integral of `within` along some sides of the box, with that of `onEnds` over the two ends of the first side.
 *
 * It is the volume times a constant M for which div F = M − `within` has a solution with F·n = `onEnds` there, and zero
 * on the other faces. F is unique because each component is constant along the coordinates before its own. In one
 * dimension F is an antiderivative. Nested ones would be read at a corner, where no mean square of residuals bounds
 * their error.
 */
function inBox(
  added: Additions,
  over: readonly string[],
  within: Expression,
  onEnds: readonly Expression[],
): Expression {
  const { coordinates, box } = added.model;
  return added.once(`along ${over}`, [within, ...onEnds], () => {
    const mean = added.field("mean", over);
    const divergence = sum(over.map((coordinate, k) => {
      const component = added.field("antiderivative", over.slice(0, k));
      for (const side of SIDES) {
        const value = k > 0 ? ZERO : mul(number(2 * side - 1), onEnds[side]);
        added.on(faceOf(coordinate, side), component, added.condition(component, value));
      }
      return differentiate(component, coordinate);
    }));
    added.equations.push(added.condition(divergence, sub(mean, within)));
    const sides = over.map((coordinate) => box[coordinates.indexOf(coordinate)]);
    return mul(number(sides.reduce((volume, [low, high]) => volume * (high - low), 1)), mean);
  });
}

/** `text` is the integral as written. */
export function integralValue(
  added: Additions,
  { of, over, place }: Extract<Functional, { kind: "integral" }>,
  text: string,
): Expression {
  const { coordinates, box, inside, periodic } = added.model, space = coordinates.filter((name) => name !== "t");
  if (over.includes("t")) {
    refuse(
      added.key,
      `${text} runs over all of time, which the march has not yet reached. For the integral up to t, add a field w ` +
        "with w_t equal to the integrand and w = 0 at first. Of a finished solution, evaluate takes it.",
    );
  }
  if (inside.length > 0 && over.length < space.length) {
    refuse(
      added.key,
      `in a region with inside, a problem can integrate over the whole region or a place, and not as in ${text}. ` +
        "Choose coordinates in which the region is a box.",
    );
  }
  if (inside.length > 0 || place?.narrowed.length) return byPotential(added, of, place);
  if (!place) return inBox(added, over, of, [ZERO, ZERO]);
  const { on } = place, open = space.filter((name) => !periodic.some(({ coordinate }) => coordinate === name));
  return sum((on.kind === "face" ? [on.coordinate] : open).map((x) => {
    const onEnds = SIDES.map((side) =>
      on.kind === "face" && on.side !== side ? ZERO : withNormal(of, x, 2 * side - 1, coordinates)
    );
    if (space.length > 1) return inBox(added, [x, ...space.filter((name) => name !== x)], ZERO, onEnds);
    return sum(onEnds.map((e, side) => heldInSpace(added, e, new Map([[x, box[0][side]]]))));
  }));
}
