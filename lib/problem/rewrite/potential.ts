/**
 * An integral over any region or place, by the divergence theorem. With a flux w whose integral over the boundary is 1,
 * Δφ = e with φ_n = I w has a solution only if I is the integral of e over the region; and Δφ = 0 with φ_n = I w − e on a
 * place, only if I is its integral there. The flux of a point source within the region is such a w, exactly and for any
 * shape, so the region's measure is never needed.
 */
import { remember } from "../../core/remember.ts";
import { div, mul, number, pow, sub, sum, symbol } from "../../expression/build.ts";
import { differentiate } from "../../expression/differentiate.ts";
import type { Expression } from "../../expression/types.ts";
import { type Model, normalSymbol, type Place } from "../model.ts";
import { boundaryPieces, sampleInterior, samplePiece } from "../points.ts";
import { type Additions, faceOf } from "./additions.ts";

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

export function byPotential(added: Additions, e: Expression, place?: Place): Expression {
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
