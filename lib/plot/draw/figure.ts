/** Sets panels, a title and a legend on one sheet. */
import { escaped, imageTag } from "../../solution/report.ts";
import { FAINT, INK, PAPER } from "./scale.ts";

// The little SVG that is written without Observable Plot.

export const FONT_SIZE = 11;

/** A generous guess at the width of text in pixels: there is no font to measure. */
export function textWidth(text: string, size: number = FONT_SIZE): number {
  return Math.ceil(0.6 * size * text.length);
}

/** A line of text. `attributes` are markup, and never the user's. */
export function label(text: string, x: number, y: number, attributes: string = ""): string {
  return `<text x="${x}" y="${y}"${attributes && ` ${attributes}`}>${escaped(text)}</text>`;
}

/** The `d` of a path through lines of points, to a tenth of a pixel. Steps are shorter to write than places. */
export function pathOf(lines: readonly (readonly (readonly number[])[])[]): string {
  return lines.map((line) => {
    const tenths = line.map((point) => point.map((x) => Math.round(10 * x)));
    const [first, ...steps] = tenths.map((point, i) => point.map((x, k) => (x - (tenths[i - 1]?.[k] ?? 0)) / 10));
    return `M${first}l${steps.join(" ") || "0,0"}`;
  }).join("");
}

/** Text cut at spaces into lines that fit `width`. */
function wrapped(text: string, width: number, size: number): string[] {
  const most = Math.floor(width / textWidth("0".repeat(100), size) * 100);
  return (text.match(new RegExp(`\\S.{0,${most - 1}}(?=\\s|$)|\\S{${most}}`, "gsu")) ?? []).map((line) => line.trim());
}

/** Text that fits `width`, cut short if need be. */
export function shortened(text: string, width: number, size: number = FONT_SIZE): string {
  const most = Math.floor(width / (0.55 * size)), characters = [...text];
  return characters.length <= most ? text : `${characters.slice(0, most - 1).join("")}…`;
}

/**
 * A finished figure. As the last value of a notebook's cell, it shows itself.
 *
 * @example
 * ```ts
 * import type { Figure } from "@hlconc/hlconc/plot";
 *
 * const save = (figure: Figure): Promise<void> => Deno.writeTextFile("figure.svg", figure.svg);
 * ```
 */
export interface Figure {
  /** A whole SVG document. It refers to nothing outside itself, and has no ids or styles to clash with a page's. */
  readonly svg: string;
}

/** What every figure takes. */
export interface FigureOptions {
  /** A line above the figure. */
  title?: string;
}

/** How a series is drawn. `joined` is dots on a line. */
export type Style = "line" | "dashed" | "dots" | "joined";

/** An entry of the legend. */
export interface Key {
  readonly label: string;
  readonly colour: string;
  readonly style?: Style;
}

/** One chart or map, with its origin at the top left. */
export interface Panel {
  readonly width: number;
  readonly height: number;
  /** A line that differs between frames is whole markup, so that an animation can keep the other lines once. */
  readonly body: string;
  readonly keys?: readonly Key[];
}

export interface Sheet extends FigureOptions {
  /** Sentences below the title. */
  readonly notes?: readonly string[];
}

/** Marks the files that hold one of these figures. */
export const SIGNATURE = '<svg xmlns="http://www.w3.org/2000/svg" class="hlconc"';
export const DASHES = "5,4";
const MARGIN = 12, LINE = 17, TITLE_SIZE = 14, WIDEST_ROW = 1560;

function swatch({ colour, style = "line" }: Key, x: number, y: number): string {
  const dashes = style === "dashed" ? ` stroke-dasharray="${DASHES}"` : "";
  return (style === "dots" ? "" : `<path d="M${x},${y}h23" stroke="${colour}" stroke-width="2"${dashes}/>`) +
    (style === "dots" || style === "joined" ? `<circle cx="${x + 12}" cy="${y}" r="3" fill="${colour}"/>` : "");
}

/** The lines above the panels, and where they end. */
function heading({ title = "", notes = [] }: Sheet, width: number): [string, number] {
  let body = "", y = MARGIN - 4;
  for (const line of wrapped(title, width, TITLE_SIZE)) {
    body += label(line, MARGIN, y += LINE + 1, `font-size="${TITLE_SIZE}" font-weight="600"`);
  }
  for (const line of notes.flatMap((note) => wrapped(note, width, FONT_SIZE))) {
    body += label(line, MARGIN, y += LINE, `fill="${FAINT}"`);
  }
  return [body, y];
}

/** The keys in lines below `y`, and where they end. */
function legend(keys: readonly Key[], y: number, width: number): [string, number] {
  let body = "", x = Infinity;
  for (const key of keys) {
    const text = shortened(key.label, width - 42), length = 40 + textWidth(text);
    if (x + length > MARGIN + width) [x, y] = [MARGIN, y + LINE];
    body += swatch(key, x, y - 4) + label(text, x + 28, y);
    x += length;
  }
  return [body, y];
}

/** Panels cut into rows of at most `columns`, or of fewer if they are wide. */
export function inRows(panels: readonly Panel[], columns: number): Panel[][] {
  const fitting = Math.floor(WIDEST_ROW / Math.max(1, ...panels.map(({ width }) => width)));
  const length = Math.max(Math.min(columns, fitting), 1);
  return Array.from(
    { length: Math.ceil(panels.length / length) },
    (_, i) => panels.slice(i * length, (i + 1) * length),
  );
}

/** Rows of panels as one figure. A row has a legend, unless the one above it says the same. */
export function figure(rows: readonly (readonly Panel[])[], sheet: Sheet = {}): Figure {
  const starts = [MARGIN];
  for (let i = 0; rows.some((row) => i < row.length); i++) {
    starts.push(starts[i] + Math.max(...rows.map((row) => row[i]?.width ?? 0)));
  }
  const inner = Math.max(starts.at(-1)! - MARGIN, 300), width = inner + 2 * MARGIN;
  let [body, y] = heading(sheet, inner), explained = new Map<string, Key>();
  for (const row of rows) {
    const keys = new Map(row.flatMap(({ keys = [] }) => keys).map((key) => [key.label + key.colour, key]));
    if ([...keys.keys()].some((key) => !explained.has(key))) {
      const [lines, end] = legend([...keys.values()], y, inner);
      [body, y, explained] = [body + lines, end, keys];
    }
    body += row.map((panel, i) => `\n<g transform="translate(${starts[i]},${y})">${panel.body}</g>`).join("");
    y += Math.max(...row.map(({ height }) => height));
  }
  const height = y + MARGIN / 2, name = sheet.title || "A figure made by hlconc";
  const svg = `${SIGNATURE} width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" ` +
    `aria-label="${escaped(name)}" font-family="system-ui, sans-serif" font-size="${FONT_SIZE}" color="${INK}" ` +
    `fill="${INK}" style="max-width:100%;height:auto"><rect width="${width}" height="${height}" rx="6" ` +
    `fill="${PAPER}"/>${body}\n</svg>\n`;
  const text = `Figure (SVG, ${width} × ${height})`;
  return Object.defineProperties({ svg }, {
    [Symbol.for("Jupyter.display")]: {
      value: () => ({ "text/html": imageTag(svg, name), "image/svg+xml": svg, "text/plain": text }),
    },
    [Symbol.for("nodejs.util.inspect.custom")]: { value: () => text },
  });
}
