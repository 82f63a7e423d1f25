/** What every section is given and gives back, and how its figures are taken and written. */

/** hlconc and the peers that can use threads get as many. */
export const THREADS = 2;

export interface Settings {
  /** Small sizes, which show only that everything runs. */
  readonly quick: boolean;
  /** For whole solves. */
  readonly engine: "wasm" | "blas";
}

/** Yields paragraphs and tables of Markdown. */
export type Section = (settings: Settings) => AsyncIterable<string>;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The median seconds of some runs, after one that is not counted. */
export async function timed(repeats: number, work: () => unknown): Promise<number> {
  const seconds: number[] = [];
  for (let i = 0; i <= repeats; i++) {
    const began = performance.now();
    await work();
    seconds.push((performance.now() - began) / 1000);
  }
  return median(seconds.slice(1));
}

/** Each contender's median over rounds in which they take turns, so that a slow spell falls on all alike. */
export async function inTurns(
  rounds: number,
  contenders: ReadonlyMap<string, () => Promise<number>>,
): Promise<Map<string, number>> {
  const results: (readonly [string, number])[] = [];
  for (let round = 0; round < rounds; round++) {
    for (const [name, measure] of contenders) results.push([name, await measure()]);
  }
  return new Map(
    [...Map.groupBy(results, ([name]) => name)].map(([name, own]) => [name, median(own.map((r) => r[1]))]),
  );
}

/** Three significant digits. */
export const figure = (value: number): string => value >= 999.5 ? value.toFixed(0) : value.toPrecision(3);
export const duration = (seconds: number): string =>
  seconds < 1 ? `${figure(1e3 * seconds)} ms` : `${figure(seconds)} s`;
export const megabytes = (bytes: number): string => `${Math.round(bytes / 1e6)} MB`;
export const small = (error: number): string => error.toExponential(1);

/** A Markdown table, padded as `deno fmt` pads it. */
export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = header.map((title, i) => Math.max(3, title.length, ...rows.map((row) => row[i].length)));
  return [header, widths.map((width) => "-".repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`).join("\n");
}

/** A ratio or the like. Without a value, a peer or a library was absent. */
export type Measure = readonly [what: string, value: number | undefined];

export function measures(lines: readonly Measure[]): string {
  const rows = lines.map(([what, value]) => [what, value === undefined ? "absent" : figure(value)]);
  return table(["measure", "value"], rows);
}

export function ratio(a: number | undefined, b: number | undefined): number | undefined {
  return a === undefined || b === undefined ? undefined : a / b;
}
