/**
 * Turns WebAssembly text into a binary module. It reads only what kernels are written in: functions and imports of
 * functions, with folded instructions. A general assembler takes longer to load than a small problem takes to solve.
 */
import { MAX_PAGES } from "./memory.ts";

// The binary codes of the WebAssembly instructions that kernels may use.

/** Names with consecutive codes, from the first's. A dash skips a code. */
type Run = readonly [first: number, type: string, names: string];

const COMPARE_INTEGERS = "eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u", COMPARE_FLOATS = "eq ne lt gt le ge";
const INTEGERS = "clz ctz popcnt add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr";

const SCALAR: readonly Run[] = [
  [0x00, "", "unreachable nop block loop if - - - - - - - br br_if - return call"],
  [0x1a, "", "drop select"],
  [0x20, "local.", "get set tee"],
  [0x28, "", "i32.load i64.load - f64.load"],
  [0x36, "", "i32.store i64.store - f64.store"],
  [0x41, "", "i32.const i64.const - f64.const"],
  [0x45, "i32.", `eqz ${COMPARE_INTEGERS}`],
  [0x50, "i64.", `eqz ${COMPARE_INTEGERS}`],
  [0x61, "f64.", COMPARE_FLOATS],
  [0x67, "i32.", INTEGERS],
  [0x79, "i64.", INTEGERS],
  [0x99, "f64.", "abs neg ceil floor trunc nearest sqrt add sub mul div min max copysign"],
  [0xa7, "", "i32.wrap_i64 - - i32.trunc_f64_s - i64.extend_i32_s"],
  [0xb7, "", "f64.convert_i32_s f64.convert_i32_u - - - - i64.reinterpret_f64 - f64.reinterpret_i64"],
];

const BULK: readonly Run[] = [[0x0a, "memory.", "copy fill"]];

const VECTOR: readonly Run[] = [
  [0x00, "v128.", "load - - - - - - - - - load64_splat store const"],
  [0x0d, "", "i8x16.shuffle - - - - i64x2.splat - f64x2.splat"],
  [0x21, "f64x2.", "extract_lane replace_lane"],
  [0x47, "f64x2.", COMPARE_FLOATS],
  [0x4d, "v128.", "not and andnot or xor bitselect any_true - - - load64_lane - - - store64_lane - load64_zero"],
  [0x74, "f64x2.", "ceil floor"],
  [0xcb, "i64x2.", "shl shr_s shr_u add - - sub"],
  [0xec, "f64x2.", "abs neg - sqrt add sub mul div min max pmin pmax"],
  [0x107, "f64x2.", "relaxed_madd relaxed_nmadd"],
];

const ATOMIC: readonly Run[] = [[0x00, "memory.atomic.", "notify wait32"], [0x17, "i32.atomic.", "store"]];

export interface Instruction {
  /** The byte that leads its group, or 0 if it has none. */
  readonly prefix: number;
  readonly code: number;
  /** If it reads or writes memory: the logarithm to base two of the bytes that it moves. */
  readonly alignment?: number;
}

function alignmentOf(name: string): number | undefined {
  if (!/load|store|atomic/.test(name)) return undefined;
  return name.includes("64") ? 3 : name.startsWith("v128") ? 4 : 2;
}

export const INSTRUCTIONS: ReadonlyMap<string, Instruction> = new Map(
  ([[0, SCALAR], [0xfc, BULK], [0xfd, VECTOR], [0xfe, ATOMIC]] as const).flatMap(([prefix, runs]) =>
    runs.flatMap(([first, type, names]) =>
      names.split(" ").flatMap((name, i): [string, Instruction][] =>
        name === "-" ? [] : [[type + name, { prefix, code: first + i, alignment: alignmentOf(type + name) }]]
      )
    )
  ),
);

const TYPES: ReadonlyMap<string, number> = new Map([["i32", 0x7f], ["i64", 0x7e], ["f64", 0x7c], [
  "v128",
  0x7b,
]]);

// Reads WebAssembly text, and writes its folded instructions as bytes.

/** What stands between a pair of brackets. */
export type Form = readonly (string | Form)[];

/** The index of each name. */
export interface Names {
  readonly variables: ReadonlyMap<string, number>;
  readonly functions: ReadonlyMap<string, number>;
}

const ELSE = 0x05, END = 0x0b, NO_RESULT = 0x40;

function reject(what: string | Form | undefined, cause: string): never {
  throw new Error(`Cannot assemble a kernel: ${JSON.stringify(what)?.slice(0, 80)} ${cause}`);
}

function isForm(item: string | Form | undefined, head: string): item is Form {
  return typeof item === "object" && item[0] === head;
}

function parse(source: string): Form {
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

function typeCode(name: string | Form): number {
  return TYPES.get(name as string) ?? reject(name, "is not a type");
}

/** Appends a number in LEB128: seven bits to a byte, the lowest first. */
function unsigned(value: number, bytes: number[] = []): number[] {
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
function encodeBody(body: Form, { variables, functions }: Names): number[] {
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

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const SECTIONS = { types: 1, imports: 2, functions: 3, exports: 7, code: 10 };
const FUNCTION = 0, MEMORY = 2, SHARED_WITH_MAXIMUM = 3, SIGNATURE = 0x60, FIRST_PAGES = 16;

interface Func {
  readonly name?: string;
  readonly exported?: string;
  readonly params: number[];
  readonly results: number[];
  readonly locals: number[];
  /** The index of each parameter and local that has a name. */
  readonly variables: Map<string, number>;
  readonly body: Form;
}

const sized = (bytes: readonly number[]): number[] => unsigned(bytes.length).concat(bytes);
const vector = (items: readonly number[][]): number[] => unsigned(items.length).concat(...items);
const text = (quoted: string): number[] => sized([...new TextEncoder().encode(quoted.slice(1, -1))]);

function readFunc(form: string | Form): Func {
  if (!isForm(form, "func")) reject(form, "is not a function");
  const name = typeof form[1] === "string" && form[1][0] === "$" ? form[1] : undefined;
  const lists = { param: [] as number[], result: [] as number[], local: [] as number[] };
  const variables = new Map<string, number>();
  let at = name ? 2 : 1, exported: string | undefined;
  for (; typeof form[at] === "object"; at++) {
    const [kind, ...words] = form[at] as string[];
    if (kind === "export") exported = words[0];
    else if (kind === "param" || kind === "result" || kind === "local") {
      if (variables.has(words[0])) reject(words[0], "is declared twice");
      if (words[0]?.[0] === "$") variables.set(words.shift()!, lists.param.length + lists.local.length);
      lists[kind].push(...words.map(typeCode));
    } else break;
  }
  const { param: params, result: results, local: locals } = lists;
  return { name, exported, params, results, locals, variables, body: form.slice(at) };
}

/** Locals are declared as runs of one type. */
function localRuns(locals: readonly number[]): number[] {
  const starts = locals.flatMap((type, i) => type === locals[i - 1] ? [] : [i]);
  return vector(starts.map((start, i) => [...unsigned((starts[i + 1] ?? locals.length) - start), locals[start]]));
}

/** The module of these imports and functions, which also imports the engine's memory. */
export function toBinary(source: string): Uint8Array {
  const forms = parse(source), imports = forms.filter((form) => isForm(form, "import"));
  const imported = imports.map((form) => readFunc(form[3]));
  const defined = forms.filter((form) => !isForm(form, "import")).map(readFunc), all = [...imported, ...defined];
  const functions = new Map(all.flatMap(({ name }, i) => name ? [[name, i] as const] : []));
  const signatures = all.map(({ params, results }) => [SIGNATURE, ...sized(params), ...sized(results)]);
  const distinct = new Map(signatures.map((bytes) => [String(bytes), bytes])), order = [...distinct.keys()];
  const types = signatures.map((bytes) => unsigned(order.indexOf(String(bytes))));
  const limits = [SHARED_WITH_MAXIMUM, ...unsigned(FIRST_PAGES), ...unsigned(MAX_PAGES)];
  const section = (id: number, items: readonly number[][]): number[] =>
    items.length > 0 ? [id].concat(sized(vector(items))) : [];
  return Uint8Array.from(HEADER.concat(
    section(SECTIONS.types, [...distinct.values()]),
    section(SECTIONS.imports, [
      [...text('"engine"'), ...text('"memory"'), MEMORY, ...limits],
      ...imports.map(([, module, name], i) => [...text(`${module}`), ...text(`${name}`), FUNCTION, ...types[i]]),
    ]),
    section(SECTIONS.functions, types.slice(imported.length)),
    section(
      SECTIONS.exports,
      all.flatMap(({ exported }, i) => exported ? [[...text(exported), FUNCTION, ...unsigned(i)]] : []),
    ),
    section(
      SECTIONS.code,
      defined.map(({ locals, variables, body }) =>
        sized(localRuns(locals).concat(encodeBody(body, { variables, functions })))
      ),
    ),
  ));
}
