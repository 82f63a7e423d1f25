/** The little SVG that is written without Observable Plot. */
import { escaped } from "../solution/text.ts";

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
export function wrapped(text: string, width: number, size: number): string[] {
  const most = Math.floor(width / textWidth("0".repeat(100), size) * 100);
  return (text.match(new RegExp(`\\S.{0,${most - 1}}(?=\\s|$)|\\S{${most}}`, "gsu")) ?? []).map((line) => line.trim());
}

/** Text that fits `width`, cut short if need be. */
export function shortened(text: string, width: number, size: number = FONT_SIZE): string {
  const most = Math.floor(width / (0.55 * size)), characters = [...text];
  return characters.length <= most ? text : `${characters.slice(0, most - 1).join("")}…`;
}
