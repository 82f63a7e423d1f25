/** Sets the quantities of one solution, along lines or over planes, in one figure. */
import { foundConstants } from "../solution/text.ts";
import { neededFor } from "../solution/points.ts";
import { modelOf, type Solution } from "../solution/solution.ts";
import { type Figure, figure, inRows, type Panel } from "./figure.ts";
import { flowOf } from "./flow.ts";
import { linePanels } from "./lines.ts";
import { mapPanels } from "./maps.ts";
import { dataPanels } from "./measurements.ts";
import { modeLabel, modesOf } from "./modes.ts";
import { type OverlayOptions, overlaysOf, speedOf } from "./overlays.ts";
import { quantitiesOf, type Quantity, type QuantityOptions } from "./quantity.ts";
import { type Slices, slicesOf, windowOf, zoomed } from "./slices.ts";
import { cautions } from "./view.ts";

export function sheetOf(
  whole: Solution,
  { slices: plain, notes }: Slices,
  options: QuantityOptions & OverlayOptions,
): Figure {
  const model = modelOf(whole), modes = modesOf(whole, options.mode), remarks = new Set<string>();
  const overlays = overlaysOf(model, options, plain[0].axes);
  // Modes are many, and are compared by their shapes.
  const show = options.show ?? (modes.length > 1 ? "solution" : undefined);
  const quantities = quantitiesOf(whole, { of: options.of ?? speedOf(overlays), show });
  const count = modes.length * plain.length * quantities.flatMap(({ layers }) => layers).length;
  const slices = zoomed(whole, plain, options.zoom, count === 1 ? 2 : 1);
  const fieldRows = modes.flatMap((mode) => {
    const { solution } = mode, flow = flowOf(solution, overlays, slices);
    const look = { ...overlays, caption: modeLabel(mode), flow: flow.markup };
    flow.notes.forEach((note) => remarks.add(note));
    return quantities.flatMap((one: Quantity): Panel[][] => {
      // What depends on one coordinate alone, as b(t) or a total mass does, is a line along it.
      const needed = neededFor([one.expression], model), isAlone = needed.length === 1 && model.coordinates.length > 1;
      const window = new Map([...windowOf(solution, options.range)].filter(([name]) => name === needed[0]));
      const own = isAlone ? slicesOf(solution, new Map(), needed, () => undefined, window).slices : slices;
      if (own[0].axes.length === 1) return [linePanels(solution, one, own, look)];
      const { panels, notes } = mapPanels(solution, one, own, look);
      notes.forEach((note) => remarks.add(note));
      return (own.length > 1 ? panels : [panels.flat()]).flatMap((group) => inRows(group, group.length === 4 ? 2 : 3));
    });
  });
  const rows: Panel[][] = [
    ...fieldRows,
    ...quantities.flatMap((one) => one.layers.includes("data") ? [dataPanels(whole, one)] : []),
  ].filter(({ length }) => length > 0);
  const isSliced = quantities.some(({ layers }) => layers.some((layer) => layer !== "data"));
  const isColumn = rows.every(({ length }) => length === 1);
  const omitsNoise = whole.report.noiseError && quantities.some(({ layers }) => layers.includes("estimate"));
  return figure(isColumn ? inRows(rows.flat(), rows.length === 4 ? 2 : 3) : rows, {
    title: options.title,
    notes: [
      ...cautions(whole),
      ...isSliced ? notes : [],
      ...remarks,
      ...foundConstants(whole.report),
      ...omitsNoise ? ["The estimated error drawn leaves out what the noise in the data causes."] : [],
    ],
  });
}
