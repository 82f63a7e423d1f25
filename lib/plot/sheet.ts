/** Sets the quantities of one solution, along lines or over planes, in one figure. */
import { foundConstants } from "../solution/text.ts";
import { neededFor } from "../solution/points.ts";
import { modelOf, type Solution } from "../solution/solution.ts";
import { type Figure, figure, inRows, type Panel } from "./figure.ts";
import { linePanels } from "./lines.ts";
import { mapRows } from "./maps.ts";
import { dataPanels } from "./measurements.ts";
import { quantitiesOf, type Quantity, type QuantityOptions } from "./quantity.ts";
import { type Slices, slicesOf } from "./slices.ts";
import { cautions } from "./view.ts";

export function sheetOf(solution: Solution, { slices, notes }: Slices, options: QuantityOptions): Figure {
  const quantities = quantitiesOf(solution, options), model = modelOf(solution);
  function rowsOf(one: Quantity): Panel[][] {
    // What depends on one coordinate alone, as b(t) or a total mass does, is a line along it.
    const needed = neededFor([one.expression], model), isAlone = needed.length === 1 && model.coordinates.length > 1;
    const own = isAlone ? slicesOf(solution, new Map(), needed, () => undefined).slices : slices;
    return own[0].axes.length === 1 ? [linePanels(solution, one, own)] : mapRows(solution, one, own);
  }
  const rows: Panel[][] = [
    ...quantities.flatMap(rowsOf),
    ...quantities.flatMap((one) => one.layers.includes("data") ? [dataPanels(solution, one)] : []),
  ].filter(({ length }) => length > 0);
  const isSliced = quantities.some(({ layers }) => layers.some((layer) => layer !== "data"));
  const isColumn = rows.every(({ length }) => length === 1);
  const omitsNoise = solution.report.noiseError && quantities.some(({ layers }) => layers.includes("estimate"));
  return figure(isColumn ? inRows(rows.flat(), rows.length === 4 ? 2 : 3) : rows, {
    title: options.title,
    notes: [
      ...cautions(solution),
      ...isSliced ? notes : [],
      ...foundConstants(solution.report),
      ...omitsNoise ? ["The estimated error drawn leaves out what the noise in the data causes."] : [],
    ],
  });
}
