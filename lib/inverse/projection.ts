/**
 * The measurements along the few directions in which the unknowns can move them, found from random changes of the
 * unknowns (Halko, Martinsson and Tropp, 2011). What lies across those directions tells only the noise. Too few of them
 * would waste information, but never invent any.
 */
import type { Random } from "../core/random.ts";
import { addScaled, dot, norm, sumOfSquares } from "../core/vectors.ts";
import { drawFrom, type Prior, roughened } from "./prior.ts";
import type { TiedFit } from "./tied_fit.ts";

/** A unit vector among the measurements of one entry of `data`, and the slopes of the misfit along it. */
export interface Direction {
  readonly entry: number;
  readonly along: Float64Array;
  readonly slopes: Float64Array;
}

/** A direction is wanted if a draw from the prior moves the misfits along it by this part of their noise. */
const SIGNIFICANT = 0.2;
/** Further directions come from a rough prior, so that the data can speak for one: at least so many, and this part more. */
const SPARE = { least: 24, part: 0.5 } as const;
/** The dense algebra grows with the cube of their number, and their doubles with the number of measurements. */
const MOST = { directions: 400, doubles: 4e7 } as const;
/** What is left of a response below this part of it is the error of its solve. */
const ROUNDING = 1e-11;

export class Projection {
  /** In the order of the entries from the last, so that conditions come before measurements. */
  readonly directions: Direction[] = [];
  #wanted = 0;
  #spare = 0;

  constructor(readonly fit: TiedFit, readonly random: Random) {}

  /** What is left of one entry's vector across its directions. Twice is enough for orthogonality. */
  #across(entry: number, vector: Float64Array): Float64Array {
    const own = this.directions.filter((direction) => direction.entry === entry);
    return [...own, ...own].reduce((rest, { along }) => addScaled(rest, -dot(along, rest), along), vector);
  }

  /** The misfits along each direction, and for each entry the number and the sum of squares of those across them. */
  split(misfits: readonly Float64Array[]): { along: Float64Array; across: { count: number; squares: number }[] } {
    return {
      along: Float64Array.from(this.directions, ({ entry, along }) => dot(along, misfits[entry])),
      across: misfits.map((misfit, entry) => ({
        count: misfit.length - this.directions.filter((direction) => direction.entry === entry).length,
        squares: sumOfSquares(this.#across(entry, misfit)),
      })),
    };
  }

  /** Adds the directions that one draw from the prior shows, and says whether there were any. */
  async #probe(prior: Prior): Promise<boolean> {
    const { fit, directions } = this, before = directions.length;
    const { misfits } = await fit.respond(drawFrom(fit.unknowns, prior, this.random));
    for (const [entry, moved] of misfits.entries()) {
      const rest = this.#across(entry, moved), length = norm(rest);
      if (!(length > Math.max(SIGNIFICANT * prior.noises[entry], ROUNDING * norm(moved)))) continue;
      const along = rest.map((value) => value / length);
      directions.push({ entry, along, slopes: await fit.gradient(entry, along) });
    }
    directions.sort((a, b) => b.entry - a.entry);
    await fit.system.engine.pause();
    return directions.length > before;
  }

  /** Adds the directions that matter under this prior while `affordable`, and says whether there were any. */
  async extend(prior: Prior, affordable: () => boolean): Promise<boolean> {
    const { directions } = this,
      before = directions.length,
      hasRoom = (): boolean =>
        directions.length < MOST.directions &&
        directions.reduce((sum, { along }) => sum + along.length, 0) < MOST.doubles;
    while (hasRoom() && (this.#wanted < SPARE.least || affordable()) && await this.#probe(prior)) this.#wanted++;
    const rough = roughened(prior), spare = Math.max(SPARE.least, affordable() ? SPARE.part * this.#wanted : 0);
    while (hasRoom() && this.#spare < spare && await this.#probe(rough)) this.#spare++;
    return this.directions.length > before;
  }
}
