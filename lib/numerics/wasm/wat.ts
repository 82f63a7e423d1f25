/** Helpers that write WebAssembly text, and the table of assembled kernels that every thread reads. */
import { toBinary } from "./assembler.ts";
import { Arena, memory } from "./memory.ts";

/** An address at or above this one lies in the scratch space of whichever thread runs the command. */
export const SCRATCH = 2 ** 30;

export const int = (value: number): string => `(i32.const ${value})`;
export const get = (name: string): string => `(local.get $${name})`;
export const set = (name: string, value: string): string => `(local.set $${name} ${value})`;
export const plus = (...terms: string[]): string => terms.reduce((a, b) => `(i32.add ${a} ${b})`);
export const minus = (a: string, b: string): string => `(i32.sub ${a} ${b})`;
export const times = (a: string, b: string): string => `(i32.mul ${a} ${b})`;
export const least = (a: string, b: string): string => `(select ${a} ${b} (i32.lt_s ${a} ${b}))`;
export const advance = (name: string, by: string): string => set(name, plus(get(name), by));
export const range = (length: number): number[] => Array.from({ length }, (_, i) => i);
export const each = (length: number, text: (i: number) => string): string => range(length).map(text).join("\n");
export const call = (name: string, ...args: string[]): string => `(call $${name} ${args.join(" ")})`;
export const declare = (kind: "param" | "local", type: string, names: readonly string[]): string =>
  names.map((name) => `(${kind} $${name} ${type})`).join(" ");

export const splat = (value: string): string => `(f64x2.splat ${value})`;
/** a b + c, lane by lane. */
export const madd = (a: string, b: string, c: string): string => `(f64x2.relaxed_madd ${a} ${b} ${c})`;
export const sumOfLanes = (vector: string): string =>
  `(f64.add (f64x2.extract_lane 0 ${vector}) (f64x2.extract_lane 1 ${vector}))`;

/** `for (name = from; name < to; name += step) body`. */
export function loop(name: string, from: string, to: string, step: string, body: string): string {
  const more = `(i32.lt_s ${get(name)} ${to})`;
  return `${set(name, from)} (if ${more} (then (loop ${body} ${advance(name, step)} (br_if 0 ${more}))))`;
}

/** One integer argument of the command being run; see `Program` for the layout. */
export const argument = (index: number): string => `(i32.load offset=${8 + 4 * index} ${get("command")})`;
/** An argument that counts doubles, in bytes. */
export const bytes = (index: number): string => times(argument(index), int(8));
/** An argument that is an address, in bytes, with scratch addresses moved to this thread's. */
export const address = (index: number): string =>
  times(
    `(select ${plus(minus(argument(index), int(SCRATCH)), get("scratch"))} ${argument(index)}
      (i32.ge_s ${argument(index)} ${int(SCRATCH)}))`,
    int(8),
  );

/** How every kernel's entry point begins. */
export const ENTRY = `(func (export "run") (param $command i32) (param $scratch i32)`;

const binaries = new Arena();
/** The number of each kernel that has been assembled, by its source. */
export const kernels: Map<string, number> = new Map();

/**
 * Assemble a module's functions once, and return the kernel's number: the address of its length and bytes, from which
 * each thread compiles it. Kernels take their constants from their commands, so a sweep adds no kernel.
 */
export function assemble(source: string): number {
  let kernel = kernels.get(source);
  if (kernel === undefined) {
    const buffer = toBinary(source);
    kernel = binaries.allocate(1 + buffer.length / 8);
    new Int32Array(memory.buffer, kernel * 8, 1)[0] = buffer.length;
    new Uint8Array(memory.buffer, kernel * 8 + 8).set(buffer);
    kernels.set(source, kernel);
  }
  return kernel;
}
