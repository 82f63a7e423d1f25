/** A panel of lines and dots. */
import * as Plot from "@observablehq/plot";
import type { Interval } from "../problem/model.ts";
import { INK } from "./colour.ts";
import { DASHES, type Key, type Panel, type Style } from "./figure.ts";
import { type Axis, framed } from "./frame.ts";
import { linearScale, logScale } from "./scale.ts";
import { type Point, strokesOf } from "./strokes.ts";

export interface Series {
  /** Its entry in the legend, if it has one. */
  readonly label?: string;
  /** A point with no place on the axes, such as NaN, is a gap. */
  readonly x: readonly number[] | Float64Array;
  readonly y: readonly number[] | Float64Array;
  readonly colour: string;
  readonly style?: Style;
}

/** An axis whose range, unless given, is that of the series. */
export type ChartAxis = Omit<Axis, "domain"> & { readonly domain?: Interval };

export interface Chart {
  readonly title: string;
  readonly x: ChartAxis;
  readonly y: ChartAxis;
  readonly series: readonly Series[];
  /** A value of x to mark with a dashed line. */
  readonly rule?: number;
  /** Values of x to mark with thin lines, beneath the series. */
  readonly seams?: readonly number[];
}

const SIZE = { width: 300, height: 200 };

function complete(axis: ChartAxis, lists: readonly Iterable<number>[]): Axis {
  return { ...axis, domain: axis.domain ?? (axis.log ? logScale(lists) : linearScale(lists, 0.04)).domain };
}

function marksOf({ colour, style = "line" }: Series, strokes: readonly Point[][]): Plot.Markish[] {
  const dashed = style === "dashed", dots = style === "dots" || style === "joined" ? strokes.flat() : [];
  const lines = style === "dots" ? [] : strokes.flatMap((stroke) => [...stroke, [NaN, NaN]]);
  return [
    Plot.line(lines, { stroke: colour, strokeWidth: dashed ? 1.2 : 1.8, ...dashed && { strokeDasharray: DASHES } }),
    Plot.dot(dots, { fill: colour, r: dots.length > 300 ? 1.5 : 2.6, fillOpacity: style === "dots" ? 0.7 : 1 }),
  ];
}

export function chart({ title, series, rule, seams, ...axes }: Chart): Panel {
  const x = complete(axes.x, series.map(({ x }) => x)), y = complete(axes.y, series.map(({ y }) => y));
  const marks = series.flatMap((one) => {
    const hasDots = one.style === "dots" || one.style === "joined";
    return marksOf(one, strokesOf([one.x, one.y], [x, y], hasDots ? 0 : 0.25 / SIZE.width));
  });
  if (rule !== undefined) marks.push(Plot.ruleX([rule], { stroke: INK, strokeDasharray: "2,3" }));
  if (seams) marks.unshift(Plot.ruleX(seams, { stroke: INK, strokeWidth: 0.6 }));
  const keys = series.flatMap(({ label, colour, style }): Key[] => label ? [{ label, colour, style }] : []);
  return { ...framed({ title, x, y, ...SIZE, grid: !seams }, marks), keys };
}
