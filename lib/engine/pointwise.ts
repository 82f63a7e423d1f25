/** Turns expressions into a SIMD kernel that evaluates them at each point of a chunk, for each row of a matrix. */
import type { Expression } from "../expression/types.ts";
import { leafName } from "../expression/walk.ts";
import { IMPORTED, vectorMath } from "./vector_math.ts";
import {
  address,
  advance,
  argument,
  assemble,
  bytes,
  declare,
  ENTRY,
  get,
  int,
  loop,
  plus,
  range,
  set,
} from "./wat.ts";

/** Points are handled this many at a time: whole tiles of the matrix product, and a network's layers stay in cache. */
export const CHUNK = 48;

/** A kernel takes a few arrays, its slots. A row of a slot holds runs of `CHUNK` values, or else single numbers. */
export interface Operand {
  readonly slot: number;
  readonly index: number;
  /** One number for all points. */
  readonly scalar?: boolean;
}

export interface Output extends Operand {
  readonly value: Expression;
}

export interface Kernel {
  readonly id: number;
  /** Passed with each command. */
  readonly constants: Float64Array;
}

/** Operands by the name of the leaf that stands for each. */
export type Operands = ReadonlyMap<string, Operand>;

/** Vectors in flight at once, in a kernel of up to `LONG` instructions. A longer one has enough to do while it waits. */
const COPIES = 4, LONG = 300;

/** Each instruction for several vectors in turn, because a polynomial's steps each wait for the one before. */
function interleaved(lines: readonly string[], copies: number): string {
  const copied = (line: string, copy: number): string =>
    line.replace(/\$v\d+/g, `$&_${copy}`)
      .replace(/offset=(\d+)(?= \(i32\.add)/, (_, offset) => `offset=${Number(offset) + 16 * copy}`);
  return lines.flatMap((line) => range(copies).map((copy) => copied(line, copy))).join("\n");
}

/** An output may overwrite an input: every value of a point is computed before any is stored. */
export function pointwise(inputs: Operands, outputs: readonly Output[], slots: number): Kernel {
  const body: string[] = [], results = new Map<string, string>(), constants: number[] = [];
  function op(instruction: string, ...operands: string[]): string {
    const text = `(${instruction} ${operands.join(" ")})`;
    if (!results.has(text)) {
      body.push(set(`v${results.size}`, text));
      results.set(text, get(`v${results.size}`));
    }
    return results.get(text)!;
  }
  // Loaded at each use: x86 has too few registers to keep a polynomial's coefficients.
  function constant(value: number): string {
    if (!constants.includes(value)) constants.push(value);
    const offset = 8 + 4 * (1 + 2 * slots) + 8 * constants.findIndex((c) => c === value || Object.is(c, value));
    return `(v128.load64_splat offset=${offset} ${get("command")})`;
  }
  const place = ({ slot, index }: Operand): string =>
    `offset=${8 * CHUNK * index} ${plus(get(`slot${slot}`), get("point"))}`;
  const math = vectorMath({ op, constant }), seen = new Map<Expression, string>();

  function write(node: Expression): string {
    if (node.kind === "number") return constant(node.value);
    if (node.kind !== "call") {
      const operand = inputs.get(leafName(node));
      if (!operand) throw new Error(`Cannot generate a kernel: nothing supplies "${leafName(node)}"`);
      return operand.scalar
        ? op(`v128.load64_splat offset=${8 * operand.index}`, get(`slot${operand.slot}`))
        : op("v128.load", place(operand));
    }
    const [a, b = a] = node.args;
    if (node.operation === "pow" && b.kind === "number" && Number.isInteger(b.value) && Math.abs(b.value) <= 64) {
      return math.power(emit(a), b.value);
    }
    if (node.operation !== "besselj" && node.operation !== "besseli") {
      return math.apply(node.operation, emit(a), emit(b));
    }
    if (b.kind !== "number") throw new Error(`Cannot generate a kernel: the order of ${node.operation} varies`);
    return math.bessel(emit(a), { order: b.value, modified: node.operation === "besseli" });
  }
  function emit(node: Expression): string {
    if (!seen.has(node)) seen.set(node, write(node));
    return seen.get(node)!;
  }

  const stores = outputs.map((output) => `(v128.store ${place(output)} ${emit(output.value)})`);
  const names = range(slots).map((slot) => `slot${slot}`);
  const imports = Object.entries(IMPORTED).map(([name, arity]) =>
    `(import "Math" "${name}" (func $${name} (param${" f64".repeat(arity)}) (result f64)))`
  );
  const copies = body.length > LONG ? 1 : COPIES;
  const row = loop("point", int(0), int(8 * CHUNK), int(16 * copies), interleaved([...body, ...stores], copies)) +
    names.map((name, slot) => advance(name, bytes(2 + 2 * slot))).join(" ");
  const id = assemble(`${imports.join(" ")}
    ${ENTRY} ${declare("local", "i32", [...names, "row", "point"])}
      ${declare("local", "v128", range(copies).flatMap((copy) => range(results.size).map((i) => `v${i}_${copy}`)))}
      ${names.map((name, slot) => set(name, address(1 + 2 * slot))).join(" ")}
      ${loop("row", int(0), argument(0), int(1), row)})`);
  return { id, constants: Float64Array.from(constants) };
}
