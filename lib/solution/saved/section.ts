/** A saved solution is made of sections (the problem, the report, each block), each written and hashed by itself. */
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { InputError } from "../../core/errors.ts";

/** A JSON object. */
export type Mapping = Readonly<Record<string, unknown>>;

/** An object as compact JSON, and the digest of that text. */
export interface Section {
  readonly text: string;
  readonly digest: string;
}

export function isMapping(value: unknown): value is Mapping {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Throws the usual message for a saved solution that cannot be used. */
export function unreadable(cause: string): never {
  throw new InputError(`Cannot open the solution: ${cause}`);
}

/** Characters that JavaScript hashes, at 80 MB a second, in the 20 ms that node:crypto takes to load. */
const WORTH_NATIVE = 1_500_000;
let hashed = 0;

/** SHA-256, in hexadecimal. */
export function digestOf(text: string): string {
  if ((hashed += text.length) < WORTH_NATIVE) return bytesToHex(sha256(new TextEncoder().encode(text)));
  return globalThis.process.getBuiltinModule("node:crypto").createHash("sha256").update(text).digest("hex");
}

/** A section as it stands in a file. Its text does not depend on how the file was indented. */
export function sectionOf(saved: unknown): Section {
  const text = JSON.stringify(saved ?? null);
  return { text, digest: digestOf(text) };
}

/** `JSON.stringify` drops the sign of −0, so `negativeZeros` lists which of the zeros, in order, had one. */
export function writeSection(value: object): Section {
  const negativeZeros: number[] = [];
  let zeros = 0;
  const text = JSON.stringify(value, (_, item: unknown) => {
    if (Object.is(item, -0)) negativeZeros.push(zeros);
    if (item === 0) zeros++;
    return item;
  });
  return negativeZeros.length > 0 ? sectionOf({ ...value, negativeZeros }) : { text, digest: digestOf(text) };
}

/** A new copy of the value that a section was written from. */
export function readSection({ text }: Section): Mapping {
  const saved: unknown = JSON.parse(text);
  if (!isMapping(saved)) unreadable("a part of it is missing.");
  const { negativeZeros, ...value } = saved;
  if (!Array.isArray(negativeZeros)) return value;
  const negative = new Set<unknown>(negativeZeros);
  let zeros = 0;
  return JSON.parse(JSON.stringify(value), (_, item: unknown) => item === 0 && negative.has(zeros++) ? -0 : item);
}
