/**
 * The WebAssembly kernel that solves with a Cholesky factor. It reads each entry once, so it waits on memory, which
 * delivers several rows side by side faster than one after another.
 */
import type { Matrix, Program } from "./program.ts";
// deno-fmt-ignore
import {
  address, argument, assemble, bytes, call, declare, each, ENTRY, get, int, loop, madd, minus, plus, range, set, splat,
  sumOfLanes, times,
} from "./wat.ts";

/** The rows that are read side by side. */
const ROWS = 8;

const names = (stem: string, count: number): string[] => range(count).map((k) => `${stem}${k}`);
const entry = (base: string, k: number): string => `(f64.load offset=${8 * k} ${get(base)})`;
const setX = (k: number, value: string): string => `(f64.store offset=${8 * k} ${get("x")} ${value})`;
/** x[k] ← x[k] − A[row, column] x[known]. */
const takeOff = (k: number, [row, column]: readonly number[], known: number): string =>
  setX(k, `(f64.sub ${entry("x", k)} (f64.mul ${entry(`r${row}`, column)} ${entry("x", known)}))`);
/** The factor holds the reciprocal of each pivot. */
const divide = (k: number): string => setX(k, `(f64.mul ${entry("x", k)} ${entry(`r${k}`, k)})`);

type Load = (base: string) => string;

/** `body` over the columns past a block of `count` rows: two at a time, then the last one. */
function pastBlock(count: number, body: (load: Load, store: (value: string) => string) => string): string {
  const at = (base: string): string => plus(get(base), get("p"));
  const wide = body((base) => `(v128.load ${at(base)})`, (value) => `(v128.store ${at("x")} ${value})`);
  const narrow = body(
    (base) => `(v128.load64_zero ${at(base)})`,
    (value) => `(v128.store64_lane 0 ${at("x")} ${value})`,
  );
  return loop("p", int(8 * count), minus(get("n"), int(8)), int(16), wide) +
    loop("p", get("p"), get("n"), int(8), narrow);
}

function forward(count: number): string {
  const triangle = each(count, (k) => each(k, (j) => takeOff(k, [j, k], j)) + divide(k));
  return triangle + each(count, (k) => set(`v${k}`, splat(`(f64.neg ${entry("x", k)})`))) +
    pastBlock(
      count,
      (load, store) => store(range(count).reduce((x, k) => madd(get(`v${k}`), load(`r${k}`), x), load("x"))),
    );
}

function backward(count: number): string {
  const solve = (k: number): string =>
    setX(k, `(f64.sub ${entry("x", k)} ${sumOfLanes(get(`v${k}`))})`) + each(count - 1 - k, (j) =>
      takeOff(k, [k, k + 1 + j], k + 1 + j)) +
    divide(k);
  return pastBlock(count, (load) => each(count, (k) => set(`v${k}`, madd(load(`r${k}`), load("x"), get(`v${k}`))))) +
    each(count, (k) => solve(count - 1 - k));
}

const WAYS = { forward, backward };

/** A function for the `count` rows from row i. In it the rows and x start at column i, and `n` bytes are left of them. */
const block = (way: keyof typeof WAYS, count: number): string =>
  `(func $${way}${count} ${declare("param", "i32", ["i", "a", "lda", "x", "n"])}
    ${declare("local", "i32", ["p", ...names("r", count)])} ${declare("local", "v128", names("v", count))}
    ${set("p", times(get("i"), int(8)))} ${set("x", plus(get("x"), get("p")))} ${set("n", minus(get("n"), get("p")))}
    ${each(count, (k) => set(`r${k}`, plus(get("a"), times(plus(get("i"), int(k)), get("lda")), get("p"))))}
    ${WAYS[way](count)})`;

function build(): number {
  const fromRow = (name: string, row: string): string => call(name, row, ...["a", "lda", "x", "n"].map(get));
  const [i, rows, whole] = ["i", "rows", "whole"].map(get);
  const down = loop("i", int(0), whole, int(ROWS), fromRow(`forward${ROWS}`, i)) +
    loop("i", whole, rows, int(1), fromRow("forward1", i));
  const up = loop("i", whole, rows, int(1), fromRow("backward1", minus(plus(whole, rows, int(-1)), i))) +
    loop("i", int(0), whole, int(ROWS), fromRow(`backward${ROWS}`, minus(plus(whole, int(-ROWS)), i)));
  return assemble(`${[1, ROWS].map((count) => block("forward", count) + block("backward", count)).join("\n")}
    ${ENTRY} ${declare("local", "i32", ["a", "lda", "rows", "n", "x", "whole", "i"])}
      ${set("a", address(1))} ${set("lda", bytes(2))} ${set("rows", argument(3))} ${set("n", bytes(4))} ${
    set("x", address(5))
  }
      ${set("whole", `(i32.and ${rows} ${int(-ROWS)})`)}
      (if ${argument(0)} (then ${down}) (else ${up})))`);
}

let kernel: number | undefined;

/** One sweep of the vector x through the pivot rows of a factor. */
export function sweep(
  program: Program,
  way: keyof typeof WAYS,
  factor: Matrix,
  size: readonly [rows: number, columns: number],
  x: number,
): void {
  program.command(kernel ??= build(), [Number(way === "forward"), ...factor, ...size, x]);
}
