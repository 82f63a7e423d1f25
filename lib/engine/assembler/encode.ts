/** Reads WebAssembly text, and writes its folded instructions as bytes. */
import { INSTRUCTIONS, TYPES } from "./instructions.ts";

/** What stands between a pair of brackets. */
export type Form = readonly (string | Form)[];

/** The index of each name. */
export interface Names {
  readonly variables: ReadonlyMap<string, number>;
  readonly functions: ReadonlyMap<string, number>;
}

const ELSE = 0x05, END = 0x0b, NO_RESULT = 0x40;

export function reject(what: string | Form | undefined, cause: string): never {
  throw new Error(`Cannot assemble a kernel: ${JSON.stringify(what)?.slice(0, 80)} ${cause}`);
}

export function isForm(item: string | Form | undefined, head: string): item is Form {
  return typeof item === "object" && item[0] === head;
}

export function parse(source: string): Form {
  // Half of all forms have no other within them, and few of those differ, so each is one token and is split once.
  const tokens = source.match(/;;.*|\([^();]*\)|[()]|[^\s()]+/g) ?? [], leaves = new Map<string, Form>();
  const open: (string | Form)[][] = [];
  let form: (string | Form)[] = [];
  for (let i = 0; i < tokens.length; i++) {
    const token = tokens[i];
    if (token === "(") {
      open.push(form);
      form.push(form = []);
    } else if (token === ")") form = open.pop() ?? reject(form.at(-1), "is followed by a bracket too many");
    else if (token[0] === "(") {
      if (!leaves.has(token)) leaves.set(token, token.slice(1, -1).trim().split(/\s+/));
      form.push(leaves.get(token)!);
    } else if (token[0] !== ";") form.push(token);
  }
  return open.length === 0 ? form : reject(form, "is not closed");
}

export function typeCode(name: string | Form): number {
  return TYPES.get(name as string) ?? reject(name, "is not a type");
}

/** Appends a number in LEB128: seven bits to a byte, the lowest first. */
export function unsigned(value: number, bytes: number[] = []): number[] {
  for (; value > 0x7f; value >>>= 7) bytes.push(value & 0x7f | 0x80);
  bytes.push(value);
  return bytes;
}

function signed(value: bigint, bytes: number[]): void {
  for (; value < -64n || value > 63n; value >>= 7n) bytes.push(Number(value & 0x7fn) | 0x80);
  bytes.push(Number(value & 0x7fn));
}

function natural(word: string | Form): number {
  const value = Number(word);
  return value >>> 0 === value ? value : reject(word, "is not a known name or a whole number");
}

function integer(word: string | Form, bits: number): bigint {
  if (typeof word !== "string" || !/^(?:-?\d+|0x[\da-f]+)$/i.test(word)) reject(word, "is not a whole number");
  const value = BigInt(word), wrapped = BigInt.asIntN(bits, value);
  return wrapped === value || BigInt.asUintN(bits, value) === value ? wrapped : reject(word, "is out of range");
}

function double(word: string | Form): Uint8Array {
  const value = Number(String(word).replace(/inf$/, "Infinity"));
  if (Number.isNaN(value) && word !== "nan") reject(word, "is not a number");
  return new Uint8Array(Float64Array.of(value).buffer);
}

/** The bytes of a function's instructions. */
export function encodeBody(body: Form, { variables, functions }: Names): number[] {
  const bytes: number[] = [], labels: (string | undefined)[] = [];

  function sequence(form: Form, from: number, to: number = form.length): void {
    for (let i = from; i < to; i++) instruction(form[i]);
  }

  /** A block, a loop, or an `if`, whose condition stands outside its label's reach. */
  function structured(form: Form, code: number): void {
    const label = typeof form[1] === "string" && form[1][0] === "$" ? form[1] : undefined;
    let at = label ? 2 : 1;
    const type = isForm(form[at], "result") ? typeCode(form[at++][1]) : NO_RESULT;
    const then = form[0] === "if" ? form.findIndex((part) => isForm(part, "then")) : undefined;
    if (then !== undefined) {
      const parts = then + (isForm(form[then + 1], "else") ? 2 : 1);
      if (then < 0 || parts !== form.length) reject(form, "must end with then, or with then and else");
      sequence(form, at, then);
    }
    bytes.push(code, type);
    labels.push(label);
    if (then === undefined) sequence(form, at);
    else {
      sequence(form[then] as Form, 1);
      if (form[then + 1]?.length > 1) {
        bytes.push(ELSE);
        sequence(form[then + 1] as Form, 1);
      }
    }
    labels.pop();
    bytes.push(END);
  }

  /** Writes the words from `at` up to `end` that follow an instruction's name, and returns how far it got. */
  function immediates(name: string, form: Form, at: number, end: number): number {
    const word = form[at] as string;
    switch (name) {
      case "local.get":
      case "local.set":
      case "local.tee":
        unsigned(variables.get(word) ?? natural(word), bytes);
        return at + 1;
      case "i32.const":
      case "i64.const":
        signed(integer(word, name === "i32.const" ? 32 : 64), bytes);
        return at + 1;
      case "f64.const":
        bytes.push(...double(word));
        return at + 1;
      case "v128.const":
        if (word !== "f64x2") reject(form, "must be written as f64x2");
        bytes.push(...double(form[at + 1]), ...double(form[at + 2]));
        return at + 3;
      case "call":
        unsigned(functions.get(word) ?? natural(word), bytes);
        return at + 1;
      case "br":
      case "br_if":
        unsigned(labels.includes(word) ? labels.length - 1 - labels.lastIndexOf(word) : natural(word), bytes);
        return at + 1;
      case "memory.copy":
        bytes.push(0, 0);
        return at;
      case "memory.fill":
        bytes.push(0);
        return at;
    }
    const lanes = name === "i8x16.shuffle" ? 16 : name.endsWith("_lane") ? 1 : 0;
    for (let i = at; i < Math.min(at + lanes, end); i++) bytes.push(natural(form[i]));
    return at + lanes;
  }

  function instruction(form: string | Form): void {
    if (typeof form === "string") return instruction([form]);
    const name = form[0] as string;
    const { prefix, code, alignment } = INSTRUCTIONS.get(name) ?? reject(name, "is not a known instruction");
    if (name === "block" || name === "loop" || name === "if") return structured(form, code);
    let at = 1, operands = 1;
    while (typeof form[operands] === "string") operands++;
    sequence(form, operands);
    if (prefix) bytes.push(prefix);
    if (prefix) unsigned(code, bytes);
    else bytes.push(code);
    if (alignment !== undefined) {
      const offset = operands > 1 && (form[1] as string).startsWith("offset=") ? natural(form[at++].slice(7)) : 0;
      bytes.push(alignment);
      unsigned(offset, bytes);
    }
    if (immediates(name, form, at, operands) !== operands) reject(form, "has the wrong words after its name");
  }

  sequence(body, 0);
  bytes.push(END);
  return bytes;
}
