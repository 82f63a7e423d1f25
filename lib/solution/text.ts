/** Words and numbers as figures and notebook summaries show them. */
import type { Report } from "./report.ts";

/** Text without the characters that XML cannot hold. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, " ");
}

/** Text that stays text in SVG and HTML, also inside an attribute. */
export function escaped(text: string): string {
  return printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** An SVG file as an HTML image. Untrusted notebooks and some exports drop SVG markup, and keep this. */
export function imageTag(svg: string, description: string): string {
  const bytes = Array.from(new TextEncoder().encode(svg), (byte) => String.fromCharCode(byte)).join("");
  return `<img alt="${escaped(description)}" src="data:image/svg+xml;base64,${btoa(bytes)}">`;
}

/** A number to some significant digits, with an exponent only where that is shorter to read: `0.25`, `3.1e−9`. */
export function figures(value: number, digits: number = 3): string {
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  const text = size !== 0 && (size < 1e-3 || size >= 1e5) ? exponential(rounded, digits) : String(rounded);
  return text.replace("-", "−");
}

/** A number with an exponent, as errors and losses are compared: `1e−2`. */
export function exponential(value: number, digits: number = 2): string {
  return Number(value.toPrecision(digits)).toExponential().replace("e+", "e").replaceAll("-", "−");
}

/** Labels with just enough digits to tell the values apart, and never fewer than `least`. */
export function distinctLabels(values: readonly number[], least: number = 3): string[] {
  for (let digits = least;; digits++) {
    const labels = values.map((value) => figures(value, digits));
    if (digits >= 17 || new Set(labels).size === new Set(values).size) return labels;
  }
}

/** The eigenvalues in one line, if there are any. */
export function foundEigenvalues({ eigenvalues = [] }: Report): string[] {
  return eigenvalues.length > 0 ? [`Eigenvalues: ${eigenvalues.map((value) => figures(value, 7)).join(", ")}`] : [];
}

/** Each constant found, with its standard error: `D = 0.1498 ± 0.0011`. */
export function foundConstants({ unknowns, standardErrors }: Report): string[] {
  const errors = new Map(Object.entries(standardErrors));
  return Object.entries(unknowns).map(([name, value]) => {
    const error = errors.get(name);
    if (!error) return `${name} = ${figures(value, 6)}${error === null ? " (the data cannot determine it)" : ""}`;
    const digits = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(error)) + 2;
    return `${name} = ${figures(value, Math.min(Math.max(digits, 2), 15))} ± ${figures(error, 2)}`;
  });
}
