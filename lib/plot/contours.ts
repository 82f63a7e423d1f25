/** Contour lines of a map, by marching squares. */
import { INK, PAPER } from "./colour.ts";
import { type Scale, share, ticksOf } from "./scale.ts";
import { chains, type Point, simplified } from "./strokes.ts";
import { pathOf } from "./svg.ts";

/** Values at the centres of pixels, row by row from the top. NaN where there is none. */
export interface Pixels {
  readonly values: Float64Array;
  readonly width: number;
  readonly height: number;
}

export interface Contours {
  readonly levels: readonly number[];
  /** The solution's relative error. Ripples of that size on level ground get no lines. */
  readonly noise: number;
  /** To tell them from streamlines. */
  readonly isDashed?: boolean;
}

/** A level this near an end of the scale would only trace the noise of a plateau or of a wall. */
const MARGIN = 0.01;
/** Ripples of the error are taken to be at least this many pixels long, and no higher than this share of the scale. */
const RIPPLE = { pixels: 10, most: 0.01 };
/** Below this share of the scale the colours are dark, and lines are light. */
const DARK = 0.4;

/** The given levels; or round ones, as near as may be to the given count. */
export function levelsOf(choice: number | readonly number[], scale: Scale): readonly number[] {
  if (typeof choice !== "number") return choice;
  // Round steps lie up to 2.5 times apart, so this is within its root of the count.
  const round = ticksOf(scale, choice * Math.sqrt(2.5)).map(({ value }) => value);
  return round.filter((level) => Math.abs(share(scale, level) - 0.5) < 0.5 - MARGIN);
}

/** The lines, in pixels, at which the values pass `level`, if somewhere they pass it by more than `least` a pixel. */
export function contourLines({ values, width, height }: Pixels, level: number, least: number): Point[][] {
  // The edge from pixel i to the right is 2i, and the one downward is 2i + 1.
  const links: [number, number][] = [];
  for (let row = 0; row < height - 1; row++) {
    for (let i = row * width; i < (row + 1) * width - 1; i++) {
      const a = values[i], b = values[i + 1], c = values[i + width + 1], d = values[i + width];
      if (!(Math.min(a, b, c, d) <= level && Math.max(a, b, c, d) > level)) continue;
      const high = [a, b, c, d].map((value) => value > level), edges = [2 * i, 2 * i + 3, 2 * (i + width), 2 * i + 1];
      // Going round the square, a line starts where the values rise, and ends where they fall. At a saddle it could
      // end at either fall, and the centre decides.
      const way = (a + b + c + d) / 4 > level ? 3 : 1;
      for (let from = 0; from < 4; from++) {
        if (high[from] || !high[(from + 1) % 4]) continue;
        let to = from;
        while (!high[to] || high[(to + 1) % 4]) to = (to + way) % 4;
        links.push([edges[from], edges[to]]);
      }
    }
  }
  const rise = (edge: number): number => values[(edge >> 1) + (edge & 1 ? width : 1)] - values[edge >> 1];
  return chains(links).filter((line) => line.some((edge) => Math.abs(rise(edge)) > least)).map((line) =>
    line.map((edge): Point => {
      const i = edge >> 1, part = (level - values[i]) / rise(edge) || 0, [x, y] = [i % width, Math.floor(i / width)];
      return edge & 1 ? [x + 0.5, y + 0.5 + part] : [x + 0.5 + part, y + 0.5];
    })
  );
}

/** A path for each level, dark on light colours and light on dark ones. */
export function contourMarkup(pixels: Pixels, { levels, noise, isDashed }: Contours, scale: Scale): string {
  const least = Math.min(noise, RIPPLE.most) * (scale.domain[1] - scale.domain[0]) / RIPPLE.pixels;
  const paths = levels.map((level) => {
    const d = pathOf(contourLines(pixels, level, least).map((line) => simplified(line, 0.1)));
    return d &&
      `<path d="${d}" stroke="${share(scale, level) < DARK ? PAPER : INK}"><title>${+level.toPrecision(
        12,
      )}</title></path>`;
  });
  const dashes = isDashed ? ' stroke-dasharray="2,2"' : "";
  return `<g aria-label="contours" fill="none" stroke-width="0.7" stroke-opacity="0.75"${dashes}>${paths.join("")}</g>`;
}
