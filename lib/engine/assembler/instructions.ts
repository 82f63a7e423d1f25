/** The binary codes of the WebAssembly instructions that kernels may use. */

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

export const TYPES: ReadonlyMap<string, number> = new Map([["i32", 0x7f], ["i64", 0x7e], ["f64", 0x7c], [
  "v128",
  0x7b,
]]);
