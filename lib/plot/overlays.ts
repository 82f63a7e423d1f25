/** The options that say what is drawn over a map. */
import { listed, quote, refuse } from "../core/wording.ts";
import type { Interval, Model } from "../problem/model.ts";
import { parseQuantity } from "../problem/quantity.ts";
import { intervalOf, listOf } from "./options.ts";
import { spaceOrder, vectorsOf } from "./vectors.ts";

/** The fields or expressions that point across and up, such as `["u", "v"]`. `true` finds them by their names. */
export type Pair = boolean | readonly [string, string];

/** What to draw over a map, and its colours. */
export interface OverlayOptions {
  /** Contour lines at about this many round values; `true` is 10. */
  contours?: boolean | number;
  /** Contour lines at these values. */
  levels?: number | readonly number[];
  /** Arrows of a pair. With no `of`, the colours are its length. */
  arrows?: Pair;
  /** Evenly spaced streamlines of a pair. With no `of`, the colours are its length. */
  streamlines?: Pair;
  /** The values at the two ends of the colours, or of a line's upright axis. */
  limits?: readonly [number, number];
  /** Multiplies the size of maps, from 0.5 to 4. By default 1, and more for a map that stands alone. */
  zoom?: number;
}

export const OVERLAY_KEYS: readonly string[] = ["contours", "levels", "arrows", "streamlines", "limits", "zoom"];

/** The options, checked. */
export interface Overlays {
  /** A count, or the levels. */
  readonly contours?: number | readonly number[];
  readonly arrows?: readonly string[];
  readonly streamlines?: readonly string[];
  readonly limits?: Interval;
}

const USUAL_CONTOURS = 10, MOST_CONTOURS = 100;

function contoursOf({ contours = false, levels }: OverlayOptions): Overlays["contours"] {
  if (levels !== undefined) {
    const list = listOf(levels, "levels");
    if (typeof contours === "number") refuse("contours", "levels says where they are. Leave one of the two out.");
    if (list.every(Number.isFinite) && list.length <= MOST_CONTOURS) return list;
    refuse("levels", `expected at most ${MOST_CONTOURS} finite numbers, not ${quote(levels)}.`);
  }
  if (typeof contours === "boolean") return contours ? USUAL_CONTOURS : undefined;
  if (Number.isInteger(contours) && contours >= 1 && contours <= MOST_CONTOURS) return contours;
  refuse(
    "contours",
    `expected a count from 1 to ${MOST_CONTOURS}, not ${quote(contours)}. For given values, use levels.`,
  );
}

function pairOf(model: Model, pair: Pair | undefined, key: string, axes: readonly string[]): string[] | undefined {
  if (pair === undefined || pair === false) return undefined;
  if (pair === true) {
    const [vector] = vectorsOf(model), found = axes.map((name) => vector?.components[spaceOrder(model).indexOf(name)]);
    if (found.every(Boolean)) return pairOf(model, found as [string, string], key, axes);
    refuse(key, `no fields are named as a vector's components along ${listed(axes)}. Name the two.`);
  }
  if (!Array.isArray(pair) || pair.length !== 2) {
    refuse(key, `expected two fields or expressions, along ${listed(axes)}, not ${quote(pair)}.`);
  }
  for (const text of pair) parseQuantity(model, text);
  return pair.map((text) => text.trim());
}

export function overlaysOf(model: Model, options: OverlayOptions, axes: readonly string[]): Overlays {
  for (const key of axes.length === 1 ? ["contours", "levels", "arrows", "streamlines", "zoom"] as const : []) {
    if (options[key] === undefined || options[key] === false) continue;
    refuse(key, `it applies to a map, and this figure is a line along ${axes[0]}. Leave it out.`);
  }
  return {
    contours: contoursOf(options),
    arrows: pairOf(model, options.arrows, "arrows", axes),
    streamlines: pairOf(model, options.streamlines, "streamlines", axes),
    limits: options.limits === undefined ? undefined : intervalOf(options.limits, "limits"),
  };
}

/** The length of the pair that is drawn, as an expression. */
export function speedOf({ arrows, streamlines = arrows }: Overlays): string | undefined {
  const squares = streamlines?.map((text) => /^[\p{L}\p{N}_]+$/u.test(text) ? `${text}^2` : `(${text})^2`);
  return squares && `sqrt(${squares.join(" + ")})`;
}
