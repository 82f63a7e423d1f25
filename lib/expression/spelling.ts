const GREEK = ("alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma " +
  "tau upsilon phi chi psi omega").split(" ");

/** The form of a name in an expression. */
export const NAME = /[\p{L}_][\p{L}\p{N}_]*/u;

/** Text as pasted from a paper or a web page, in the signs of a keyboard. Greek letters stay. */
export function plainText(text: string): string {
  return text
    .replace(/[⁺⁻]?[⁰¹²³⁴-⁹]+/g, (raised) => `^${raised}`)
    .normalize("NFKC")
    .replace(/[−‐‑‒–—]/g, "-")
    .replace(/[×·⋅∙∗]/g, "*")
    .replace(/[÷∕]/g, "/")
    .replace(/[≤⩽]/g, "<=")
    .replace(/[≥⩾]/g, ">=")
    .replace(/\p{Cf}/gu, "")
    .replace(/\s/g, " ");
}

/** The one spelling under which a name is looked up: `ν` is `nu`, and `ε₁` is `epsilon1`. */
export function canonical(name: string): string {
  return name.normalize("NFKC")
    .replace(/[α-ω]/g, (letter) => GREEK[letter.charCodeAt(0) - 0x3b1])
    .replace(/[Α-ΡΣ-Ω]/g, (letter) => GREEK[letter.charCodeAt(0) - 0x391].replace(/^./, (c) => c.toUpperCase()));
}
