/** Panels that show a fit with its data. */
import { counted } from "../../core/errors.ts";
import { seededRandom } from "../../numerics/random.ts";
import { figures } from "../../solution/report.ts";
import { modelOf, type Solution } from "../../solution/solution.ts";
import type { Panel } from "../draw/figure.ts";
import { chart, type Series } from "../draw/frame.ts";
import { FAINT, linearScale, seriesColour } from "../draw/scale.ts";
import { rangeOf } from "../options.ts";
import { layersAt, type Quantity } from "../quantity.ts";
import { gridOf, viewOf } from "../view.ts";

const MOST_DOTS = 1000, MOST_CURVES = 8;

/** At most `most` indices below `count`, one from each equal stretch. A fixed stride could fall in step with a grid. */
export function thinned(count: number, most: number): number[] {
  const length = Math.min(count, most), random = seededRandom(0);
  const start = (i: number): number => Math.floor(i * count / length);
  return Array.from({ length }, (_, i) => start(i) + Math.floor(random() * (start(i + 1) - start(i))));
}

/** Measurements that differ in one coordinate only: a sensor's record, or a profile at one time. */
interface Curve {
  readonly fixed: ReadonlyMap<string, number>;
  readonly rows: readonly number[];
}

/** The coordinate along which the rows form the fewest curves, if those are few enough to tell apart. */
function curvesOf(points: ReadonlyMap<string, Float64Array>, rows: readonly number[]): [string, Curve[]] | undefined {
  const ways = [...points.keys()].reverse().map((along): [string, Curve[]] => {
    const others = [...points].filter(([name]) => name !== along);
    const groups = Map.groupBy(rows, (i) => others.map(([, column]) => column[i]).join());
    return [
      along,
      [...groups.values()].map((rows) => ({ fixed: new Map(others.map(([name, at]) => [name, at[rows[0]]])), rows })),
    ];
  });
  const [best] = ways.sort((a, b) => a[1].length - b[1].length);
  return best[1].length <= MOST_CURVES && (points.size === 1 || 2 * best[1].length <= rows.length) ? best : undefined;
}

/** The fit among its measurements, and their misfit, which is mere noise if the model is right. */
export function dataPanels(solution: Solution, quantity: Quantity): Panel[] {
  const { name } = quantity, { data, coordinates } = modelOf(solution), all = data.find(({ field }) => field === name)!;
  const kept = thinned(all.values.length, MOST_DOTS),
    times = all.points.get("t"),
    [start, end] = times ? rangeOf(solution, "t") : [0, 0];
  const picked = kept.filter((i) => !times || times[i] >= start && times[i] <= end), rows = picked.map((_, i) => i);
  const pick = (column: Float64Array, list = picked): Float64Array => Float64Array.from(list, (i) => column[i]);
  const points = new Map([...all.points].map(([name, column]) => [name, pick(column)])), measured = pick(all.values);
  const fitted = layersAt(solution, quantity, points)("solution"),
    misfit = measured.map((value, i) => value - fitted[i]);

  const found = curvesOf(points, rows), [along, curves] = found ?? [coordinates.at(-1)!, [{ fixed: new Map(), rows }]];
  const x = { label: along, domain: rangeOf(solution, along) }, colour = (i: number) => seriesColour(i, curves.length);
  const dots = (across: Float64Array, up: Float64Array): Series[] =>
    curves.map(({ rows }, i) => ({
      x: pick(across, [...rows]),
      y: pick(up, [...rows]),
      colour: colour(i),
      style: "dots",
    }));
  const lineOf = ({ fixed }: Curve, i: number): Series => {
    const { points } = gridOf(solution, viewOf(solution, fixed, [along]));
    const label = [...fixed].map(([name, value]) => `${name} = ${figures(value, 4)}`).join(", ");
    return { label, x: points.get(along)!, y: layersAt(solution, quantity, points)("solution"), colour: colour(i) };
  };
  const count = counted(all.values.length, "measurement");
  const title = `${name} and ${
    picked.length < all.values.length ? `${picked.length.toLocaleString("en-US")} of ` : ""
  }${count}`;
  const { domain } = linearScale([fitted, measured], 0.04);
  const fit = found
    ? { x, y: { label: name }, series: [...dots(points.get(along)!, measured), ...curves.map(lineOf)] }
    : {
      x: { label: `fitted ${name}`, domain },
      y: { label: `measured ${name}`, domain },
      series: [{ x: domain, y: domain, colour: FAINT }, ...dots(fitted, measured)],
    };
  const zero = { x: x.domain, y: [0, 0], colour: FAINT };
  return [
    chart({ title, ...fit }),
    chart({
      title: `misfit of ${name}`,
      x,
      y: { label: "measured − fitted" },
      series: [zero, ...dots(points.get(along)!, misfit)],
    }),
  ];
}
