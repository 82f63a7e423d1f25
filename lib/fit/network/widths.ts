/** The widths that are on offer to one network. All of these numbers are empirical. */

/** Above this residual nothing is resolved, and one choice of ranges is as bad as another. */
export const UNRESOLVED = 0.03;
/** A residual this small that no longer falls has met rounding. */
export const ROUNDING = 3e-11;

/** The size of a problem, as far as the choice of a width goes. */
export interface Shape {
  readonly dimensions: number;
  readonly fields: number;
  /** A shorter block is on offer. */
  readonly canShorten: boolean;
}

/** The width at which ranges and activations are first compared. */
export function openingWidth({ dimensions, fields }: Shape): number {
  return Math.round(Math.min([48, 200, 300][Math.min(dimensions, 3) - 1], Math.max(900 / fields, 24)));
}

/** The widest random layer worth having: past it, the cube in QR's cost makes a shorter block cheaper, or is too dear. */
function widest({ dimensions, fields, canShorten }: Shape): number {
  const [width, columns] = canShorten && dimensions < 3 ? [[130, 1000], 2000] : [[900], 4000];
  return Math.floor(Math.min(width[dimensions - 1] ?? 3000, columns / fields));
}

/** The width to try after those `tried`, or undefined if no affordable one promises the `wanted` residual. */
export function nextWidth(
  tried: readonly { width: number; residual: number }[],
  wanted: number,
  shape: Shape,
): number | undefined {
  const last = tried.at(-1)!, before = tried.at(-2), limit = widest(shape);
  const next = Math.min(Math.round(1.6 * last.width), limit);
  if (next < 1.15 * last.width || shape.canShorten && last.residual > UNRESOLVED) return undefined;
  if (!before) return next;
  if (last.residual < ROUNDING && last.residual > before.residual / 3) return undefined;
  // A smooth solution's residual falls about exponentially with the width, but only once its waves are resolved.
  const rate = Math.log(before.residual / last.residual) / (last.width - before.width);
  const needed = rate > 0 ? last.width + Math.log(last.residual / wanted) / rate : Infinity;
  const cheap = next * shape.fields <= (shape.canShorten ? 0.55 * limit : 1400);
  return cheap || needed <= 1.1 * limit ? next : undefined;
}

/** The width of each trained layer in a cycle of Gauss-Newton. */
export function trainedWidth(cycle: number, { dimensions, fields }: Shape): number {
  return Math.round((dimensions === 1 ? 9 : 11 + dimensions + fields) * 1.25 ** Math.min(cycle, 5));
}
