/**
 * The part of the error that is too fine for the estimate's patches to hold.
 *
 * The fit less its estimated error is in effect a march at the higher degree. Where the solution is smooth, that march
 * leaves a far smaller residual than the fit. At a jump or kink that travels it leaves nearly as much, for it smears the
 * jump as well. What it smears away is missing from the estimate, and equations without dissipation keep it for ever. So
 * that residual is turned into a root mean square for each field, which is handed from step to step.
 */
import { volumeOf } from "../collocation/partition.ts";
import { addScaled, dot, sumOfSquares } from "../core/vectors.ts";
import { sample } from "../engine/sample.ts";
import { field } from "../expression/build.ts";
import { named, placed } from "../fit/patches/leaf.ts";
import type { PatchSystem } from "../fit/patches/system.ts";
import { type Network, patchedNetwork } from "../network.ts";

/** The error that a step started with, as its patches carry it on: the weights, the rows that were fitted and what is left of them. */
export type Propagated = Readonly<Record<"weights" | "rows" | "left", Float64Array>>;

/** What a step knows of its error. */
export interface Known {
  /** The weights of the error that it adds. */
  readonly own: Float64Array;
  readonly handed?: Propagated & { readonly error: Network; readonly tooFine?: readonly number[] };
  readonly yardsticks: readonly number[];
}

/** Empirical: a rough residual causes this many times the squared error that a resolved one of its size does. */
const ROUGH = 2;
/** Empirical: the handed error is smeared within a step too, and so loses this many times what it does at the start. */
const SMEARING = 1.3;
/** Further degrees are taken to explain at least this part of a residual's square, about as much as at a jump. */
const EXPLAINED = 0.2;
/**
 * Nothing that a field can do is rougher than a jump, which has up to this many times the resolved error's square in
 * finer scales. So the fine part goes when the resolved part does, as when the jump leaves the region.
 */
const MOST = 8;
/** A patch's scaled residual of this size is rounding, which is rough but is counted elsewhere. */
const ROUNDING = 1e-11;

/** The patches' squared residuals, each patch counting by its share, without the extra weight on means. */
function squareOf({ sites }: PatchSystem, rows: Float64Array, shares: readonly number[]): number {
  const plain = rows.slice();
  let sum = 0;
  sites.forEach((own, leaf) => {
    for (const site of own.filter(({ kind }) => kind !== "data")) {
      site.unboost(plain);
      sum += shares[leaf] * sumOfSquares(site.part(plain));
    }
  });
  return sum;
}

/**
 * The part of the handed error's square that least squares takes from it, and not the equations. The leftover l of
 * rows b is at right angles to what is fitted, so b·l = l·l, and the start falls short by about twice that.
 */
function smeared(system: PatchSystem, { rows, left }: Propagated): number {
  const areas = system.mesh.leaves.map(({ box }) => volumeOf(box.slice(0, -1)));
  return 1 - (1 - Math.min(squareOf(system, left, areas) / squareOf(system, rows, areas), 1)) ** 2;
}

/** The square of the fine error that the step adds, over that of the resolved error that it adds. */
function fineShare(system: PatchSystem, { own, handed }: Known): number {
  const { rows } = system, explained = system.jacobian.apply(own);
  const ownLeft = addScaled(rows, -dot(explained, rows) / sumOfSquares(explained) || 0, explained);
  // The two leftovers cancel where the step only smooths what the last one left ragged, so they are added first.
  const [before, after, all] = [rows, ownLeft, handed ? addScaled(ownLeft, 1, handed.left) : ownLeft]
    .map((rows) => squareOf(system, rows, system.norms.shares));
  const left = Math.max(all - ROUNDING ** 2, 0);
  // A residual that the higher degree lowers well is smooth, and the estimate's own margin covers what is left of it.
  const roughness = Math.min(left / before, 1) ** 2;
  return ROUGH * roughness * left / Math.max(before - after, EXPLAINED * before) || 0;
}

/** Gives each field's mean square, in any network, over the step's start or its end. */
function squaresAt({ mesh: { leaves, layout } }: PatchSystem, side: "start" | "end"): (network: Network) => number[] {
  const { model } = layout,
    faces = leaves.flatMap(({ box, own, end }) => {
      const nodes = side === "end" ? end : own.find(({ kind }) => kind === "start")?.nodes;
      return nodes ? [{ columns: placed(box, nodes), shares: nodes.shares, area: volumeOf(box.slice(0, -1)) }] : [];
    });
  const shares = faces.flatMap(({ shares, area }) => Array.from(shares, (share) => share * area));
  const points = named(
    model,
    layout.box.map((_, k) => Float64Array.from(faces.flatMap(({ columns }) => [...columns[k]]))),
  );
  const total = shares.reduce((a, b) => a + b, 0);
  const fields = model.fields.map((name) => field(name));
  return (network) =>
    sample({ network }, fields, points, 1).map((values) =>
      values.reduce((sum, v, p) => sum + shares[p] * v * v, 0) / total
    );
}

/** For each field, the mean square of the fine error over the step, and at its end. */
export function tooFineIn(system: PatchSystem, known: Known): Record<"within" | "atEnd", number[]> | undefined {
  const { mesh, norms } = system, { model, box, forms, start } = mesh.layout, { own, handed, yardsticks } = known;
  // Without time nothing travels, and without space a step hands on its error whole.
  if (!start || box.length === 1) return undefined;
  const share = fineShare(system, known), endSquares = squaresAt(system, "end");
  const inputs = model.coordinates.map((name, k) => ({ name, low: box[k][0], high: box[k][1] }));
  const outputs = model.fields.map((name) => ({ name, scale: 1 }));
  const atEnd = (x: Float64Array): number[] => endSquares(patchedNetwork(mesh.patches(x), { inputs, outputs }));
  // Fields exchange their errors, so all those that are handed on grow and decay as one.
  const factors = yardsticks.map((size, f) => forms.handed.jets.some(({ field }) => field === f) ? size ** -2 : 0);
  const together = (squares: readonly number[]): number => squares.reduce((sum, s, f) => sum + factors[f] * s, 0);
  const first = handed ? together(squaresAt(system, "start")(handed.error)) : 0;
  const total = handed ? addScaled(own, 1, handed.weights) : own, lost = handed ? smeared(system, handed) : 0;
  // Where rates are handed on too, a smooth error in them makes the resolved part grow, which says nothing of the fine one.
  const steepest = forms.handed.jets.some(({ orders }) => orders.at(-1)! > 0) ? 1 : Infinity;

  function over(squares: (x: Float64Array) => number[]): number[] {
    const added = squares(own).map((square) => share * square);
    // The fine part grows and decays as the equations make the resolved part do.
    const growth = handed ? Math.min(together(squares(handed.weights)) / first + SMEARING * lost, steepest) : 0;
    return squares(total).map((resolved, f) =>
      Math.min((growth * (handed?.tooFine?.[f] ?? 0) ** 2 || 0) + added[f], MOST * resolved)
    );
  }
  return { within: over((x) => norms.squares(x)), atEnd: over(atEnd) };
}
