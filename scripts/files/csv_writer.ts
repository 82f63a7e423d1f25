// @ts-types="@types/papaparse"
import Papa from "papaparse";

const ROWS_A_PIECE = 4096;

/** The header line. A name that a spreadsheet would run as a formula, such as `-u_x`, gets a leading apostrophe. */
export function csvHeader(names: readonly string[]): string {
  return `${Papa.unparse([[...names]], { escapeFormulae: true })}\n`;
}

/** The shortest text that reads back to the same bits. */
function formatNumber(value: number): string {
  return Object.is(value, -0) ? "-0" : String(value);
}

/** The rows of columns of equal length, in pieces of whole lines that can be written as they come. `absent` stands for NaN. */
export function* csvRows(columns: readonly ArrayLike<number>[], absent: string = "NaN"): Generator<string> {
  const count = columns[0]?.length ?? 0;
  for (let start = 0; start < count; start += ROWS_A_PIECE) {
    let piece = "";
    for (let row = start; row < Math.min(start + ROWS_A_PIECE, count); row++) {
      for (let i = 0; i < columns.length; i++) {
        const value = columns[i][row];
        piece += (Number.isNaN(value) ? absent : formatNumber(value)) + (i + 1 < columns.length ? "," : "\n");
      }
    }
    yield piece;
  }
}
