const PLAIN = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
const MISSING = /^(?:|[-+]?nan|#?n\/?a|null|none|missing|[-–—.?]|--)$/i;
const GROUPED = /^[-+]?[1-9]\d{0,2}([.,' ’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?$/;
/** `1,234` and `1.234` are a little over one, or over a thousand, depending on the country. */
const TWO_READINGS = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;

/** A cell, and the line that it stands on. */
export interface Cell {
  readonly text: string;
  readonly line: number;
}

/** Reads the numbers of one file, noting which decimal mark they show. */
export class NumberReader {
  readonly #certain = new Set<string>();
  readonly #doubtful = new Map<string, Cell>();
  readonly #grouping = new Set<string>();
  readonly #thousands: string | undefined;

  /** `thousands` is the mark that groups digits, if an earlier reading has settled it. */
  constructor(thousands?: string) {
    this.#thousands = thousands;
  }

  /** The number in a cell; NaN if the cell marks a missing value; undefined if it holds anything else. */
  read(cell: string, line: number): number | undefined {
    let text = cell, mark = ".";
    if (!PLAIN.test(text)) {
      text = text.normalize("NFKC").trim();
      if (MISSING.test(text)) return NaN;
      // Typeset minus signs, and the exponents of Fortran and Mathematica.
      text = text.replace(/[−–]/g, "-").replace(/(?<=[\d.])(?:d|\*\^)(?=[-+]?\d+$)/i, "e");
      const grouped = TWO_READINGS.test(text) ? null : GROUPED.exec(text);
      if (grouped) {
        this.#grouping.add(grouped[1]);
        if (grouped[2]) this.#certain.add(grouped[2]);
        return Number(text.replaceAll(grouped[1], "").replace(",", "."));
      }
      if (text.includes(",")) mark = ",";
      text = text.replace(",", ".");
      if (!PLAIN.test(text)) return undefined;
    }
    if (text.length <= 8 && TWO_READINGS.test(text)) {
      if (mark === this.#thousands) return Number(text.replace(".", ""));
      if (!this.#doubtful.has(mark)) this.#doubtful.set(mark, { text: cell, line });
    } else if (text.includes(".")) this.#certain.add(mark);
    const value = Number(text);
    return Number.isFinite(value) ? value : undefined;
  }

  /** The mark of cells that were read as decimals, if others such as `1,234.5` prove that it groups thousands. */
  misread(): string | undefined {
    return [...this.#doubtful.keys()].find((mark) => this.#grouping.has(mark) && !this.#certain.has(mark));
  }

  /** A cell that was read as a decimal although the file as a whole leaves open that its mark groups thousands. */
  ambiguous(delimiter: string): Cell | undefined {
    const comma = this.#doubtful.get(","), point = this.#doubtful.get(".");
    const commas = this.#certain.has(","), points = this.#certain.has(".");
    if (comma && (points || point || !(commas || delimiter === ";"))) return commas && point ? point : comma;
    // Semicolons part the cells where the comma is the decimal mark, and there the point groups thousands.
    return commas || delimiter === ";" && !points ? point : undefined;
  }
}
