/** Charts of a study's table: the error by block, and against what the study varies. */
import { type Figure, figure, inRows } from "../../lib/plot/draw/figure.ts";
import { chart, type Series } from "../../lib/plot/draw/frame.ts";
import { seriesColour } from "../../lib/plot/draw/scale.ts";
import { fieldsOf, linesOf, runLabel } from "./lines.ts";
import type { Entry, Finished, Measures } from "./result.ts";
import { settingsText } from "./settings.ts";

type Done = Entry & { readonly result: Finished };

/** More lines than this cannot be told apart. */
const MOST_SERIES = 12;

function errorOf({ errors, estimates }: Measures, field: string): number {
  return errors?.[field]?.l2 ?? estimates[field];
}

/** A panel for each field. */
function sheet(
  entries: readonly Done[],
  x: { label: string; log?: boolean; whole?: boolean },
  seriesOf: (field: string) => Series[],
  notes: readonly string[] = [],
): Figure {
  const panels = fieldsOf(entries).map((field) => {
    const label = `${entries[0].result.whole.errors?.[field] ? "" : "estimated "}l2 error`;
    return chart({ title: `error of ${field}`, x, y: { label, log: true }, series: seriesOf(field) });
  });
  return figure(inRows(panels, 3), { notes });
}

function byBlock(entries: readonly Done[]): Figure[] {
  if (entries.length > MOST_SERIES || entries.every(({ result }) => result.blocks.length < 2)) return [];
  const runs = entries.map((entry) => linesOf(entry).slice(0, -1)), hasPaper = runs.flat().some(({ paper }) => paper);
  const seriesOf = (field: string): Series[] =>
    runs.flatMap((lines, i): Series[] => {
      const shared = { x: lines.map(({ measures }) => measures!.t![1]), colour: seriesColour(i, runs.length) };
      const y = lines.map(({ measures }) => errorOf(measures!, field)),
        theirs = lines.map(({ paper }) => paper?.l2 ?? NaN);
      const ours: Series = { ...shared, y, label: runLabel(entries[i]), style: "joined" };
      return hasPaper && field === "u" ? [ours, { ...shared, y: theirs, style: "dashed" }] : [ours];
    });
  return [sheet(entries, { label: "end of the block" }, seriesOf, hasPaper ? ["Dashed: the paper's values."] : [])];
}

/** Against each number that is varied, with a line for each combination of the other settings. */
function bySetting(entries: readonly Done[]): Figure[] {
  return entries[0].varied.flatMap(({ name }) => {
    const valueOf = ({ varied }: Done): number => {
      const value = varied.find((setting) => setting.name === name)?.value;
      return typeof value === "number" ? value : NaN;
    };
    const values = entries.map(valueOf), sorted = entries.toSorted((a, b) => valueOf(a) - valueOf(b));
    const lines = [...Map.groupBy(sorted, ({ varied }) => settingsText(varied.filter((s) => s.name !== name)))];
    if (values.some(Number.isNaN) || lines.every(([, runs]) => runs.length < 2)) return [];
    const least = Math.min(...values), log = least > 0 && Math.max(...values) >= 20 * least;
    return sheet(
      entries,
      { label: name, log, whole: !log && values.every(Number.isInteger) },
      (field) =>
        lines.map(([label, runs], i) => ({
          label: lines.length > MOST_SERIES ? undefined : label,
          x: runs.map(valueOf),
          y: runs.map(({ result }) => errorOf(result.whole, field)),
          colour: seriesColour(i, lines.length),
          style: "joined",
        })),
    );
  });
}

function byRun(entries: readonly Entry[], done: readonly Done[]): Figure {
  const isFew = done.length <= MOST_SERIES;
  return sheet(
    done,
    { label: "run, in the table's order", whole: true },
    (field) =>
      (isFew ? done.map((entry) => [entry]) : [done]).map((runs, i, { length }) => ({
        label: isFew ? runLabel(runs[0]) : undefined,
        x: runs.map((entry) => entries.indexOf(entry) + 1),
        y: runs.map(({ result }) => errorOf(result.whole, field)),
        colour: seriesColour(i, length),
        style: "dots",
      })),
  );
}

export function studyCharts(entries: readonly Entry[]): Figure[] {
  const done = entries.filter((entry): entry is Done => entry.result.status === "done");
  if (done.length === 0) return [];
  const charts = [...byBlock(done), ...bySetting(done)];
  return charts.length > 0 || done.length === 1 && done[0].figures ? charts : [byRun(entries, done)];
}
