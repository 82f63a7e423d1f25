/** The WebAssembly kernels that, with the matrix product, form and factor the small matrices of patches. */
import type { Matrix, Program } from "../../numerics/wasm/program.ts";
import {
  address,
  advance,
  argument,
  assemble,
  bytes,
  call,
  declare,
  each,
  ENTRY,
  get,
  int,
  loop,
  madd,
  minus,
  plus,
  range,
  set,
  splat,
  sumOfLanes,
  times,
} from "../../numerics/wasm/wat.ts";

const at = (base: string, offset: string): string => plus(get(base), get(offset));
const constant = (index: number): string => `(f64.load offset=${8 + 4 * index} ${get("command")})`;

type Load = (base: string) => string;

/** `body` over `$n` bytes: four doubles at a time, then one. `lane` tells the two vectors of a step apart. */
function along(body: (load: Load, store: (value: string) => string, lane: number) => string): string {
  const wide = (lane: number): string =>
    body(
      (base) => `(v128.load offset=${16 * lane} ${at(base, "p")})`,
      (value) => `(v128.store offset=${16 * lane} ${at("to", "p")} ${value})`,
      lane,
    );
  const narrow = body(
    (base) => `(v128.load64_zero ${at(base, "p")})`,
    (value) => `(v128.store64_lane 0 ${at("to", "p")} ${value})`,
    0,
  );
  return set("whole", `(i32.and ${get("n")} ${int(-32)})`) +
    loop("p", int(0), get("whole"), int(32), wide(0) + wide(1)) +
    loop("p", get("whole"), get("n"), int(8), narrow);
}

const LOCALS = declare("local", "i32", ["p", "whole"]);

function rowFunction(name: string, more: string, value: (load: Load) => string): string {
  return `(func $${name} ${declare("param", "i32", ["to", "from", "n"])} ${more} ${LOCALS}
    ${along((load, store) => store(value(load)))})`;
}

const rowFunctions = (): string =>
  [
    rowFunction("clear", "", () => splat("(f64.const 0)")),
    rowFunction("scale", "(param $by f64)", (load) => `(f64x2.mul ${splat(get("by"))} ${load("from")})`),
    rowFunction("axpy", "(param $by f64)", (load) => madd(splat(get("by")), load("from"), load("to"))),
    rowFunction("weigh", "(param $by i32)", (load) => madd(load("by"), load("from"), load("to"))),
    `(func $dot ${declare("param", "i32", ["to", "from", "n"])} (result f64) ${LOCALS} (local $s0 v128) (local $s1 v128)
      ${along((load, _, lane) => set(`s${lane}`, madd(load("to"), load("from"), get(`s${lane}`))))}
      ${set("s0", `(f64x2.add ${get("s0")} ${get("s1")})`)}
      ${sumOfLanes(get("s0"))})`,
  ].join("\n");

const load = (place: string): string => `(f64.load ${place})`;
const store = (place: string, value: string): string => `(f64.store ${place} ${value})`;
const addTo = (place: string, value: string): string => store(place, `(f64.add ${load(place)} ${value})`);
const eight = (index: string): string => times(index, int(8));
const entry = (row: string, column: string): string => plus(get("a"), times(row, get("lda")), eight(column));
const [i, j] = [get("i"), get("j")];
const overRows = (body: string): string => loop("i", int(0), get("rows"), int(1), body);
const word = (base: string, index: string): string => `(i32.load ${plus(base, times(index, int(4)))})`;

/** Where the entry (r, c) of a front lies: in its pivot rows A, or past them in its update B. */
const inFront = (r: string, c: string): string =>
  `(if (i32.lt_s ${r} ${get("rows")})
    (then ${set("to", entry(r, c))} ${set("ld", get("lda"))})
    (else ${set("ld", bytes(6))} ${
    set("to", plus(get("b"), times(minus(r, get("rows")), get("ld")), eight(minus(c, get("rows")))))
  }))`;

/** The command's runs are triples: the place in the source, the place in the front, and the length in doubles. */
const run = (index: string, part: number): string =>
  word(plus(get("command"), int(48 + 4 * part)), times(index, int(3)));

/**
 * Every operation takes a matrix A, its rows, its columns, and perhaps a second matrix B and more. A factor holds the
 * reciprocal of each pivot, and a pivot that rounding has left at or below zero drops its unknown.
 */
const operations = (): Record<string, string> => ({
  clear: overRows(call("clear", entry(i, int(0)), int(0), get("n"))),
  copy: overRows(call("scale", entry(i, int(0)), plus(get("b"), times(i, bytes(6))), get("n"), constant(7))),
  add: call("axpy", get("a"), get("b"), get("n"), "(f64.const 1)"),
  weigh: overRows(call("weigh", entry(i, int(0)), plus(get("b"), times(i, bytes(6))), get("n"), address(7))),
  stretch: overRows(
    set("v", `(f64.mul ${constant(7)} ${call("dot", entry(i, int(0)), get("b"), get("n"))})`) +
      call("axpy", entry(i, int(0)), get("b"), get("n"), get("v")),
  ),
  shift: overRows(store(entry(i, i), `(f64.add (f64.mul ${load(entry(i, i))} ${constant(7)}) ${constant(9)})`)),
  scatter: overRows(store(plus(get("a"), eight(word(address(7), i))), load(plus(get("b"), times(i, bytes(6)))))),
  gather: overRows(addTo(plus(get("b"), times(i, bytes(6))), load(plus(get("a"), eight(word(address(7), i)))))),
  pick: overRows(
    set("to", plus(get("a"), times(word(address(7), i), get("lda")))) +
      set("from", plus(get("b"), times(i, bytes(6)))) +
      set("p", address(8)) + set("ld", bytes(9)) + set("q", argument(4)) +
      loop(
        "j",
        int(0),
        get("q"),
        int(1),
        addTo(get("to"), load(plus(get("from"), eight(word(get("p"), j))))) + advance("to", get("ld")),
      ),
  ),
  pivot: overRows(
    set("ld", minus(get("n"), eight(i))) +
      loop(
        "j",
        int(0),
        i,
        int(1),
        call("axpy", entry(i, i), entry(j, i), get("ld"), `(f64.neg ${load(entry(j, i))})`),
      ) +
      set("v", load(entry(i, i))) +
      set(
        "v",
        `(select (f64.div (f64.const 1) (f64.sqrt ${get("v")})) (f64.const 0) (f64.gt ${get("v")} (f64.const 0)))`,
      ) +
      call("scale", entry(i, i), entry(i, i), get("ld"), get("v")) + store(entry(i, i), get("v")),
  ),
  extendAdd: loop("i", int(0), argument(9), int(1), loop("j", i, argument(9), int(1), addBlock())),
});

/** Adds the block of runs i and j to the front's upper triangle, transposed if it would fall below the diagonal. */
function addBlock(): string {
  const [r, c] = [run(i, 1), run(j, 1)],
    eachRow = (body: string): string => loop("k", int(0), run(i, 2), int(1), body + advance("from", bytes(8)));
  const skipped = `(select ${eight(get("k"))} ${int(0)} (i32.eq ${i} ${j}))`;
  const straight = call("axpy", at("to", "p"), at("from", "p"), minus(get("n"), get("p")), "(f64.const 1)");
  const transposed = set("q", get("to")) +
    loop("p", int(0), get("n"), int(8), addTo(get("q"), load(at("from", "p"))) + advance("q", get("ld")));
  return `${set("from", plus(address(7), times(run(i, 0), bytes(8)), eight(run(j, 0))))} ${set("n", eight(run(j, 2)))}
    (if (i32.le_s ${r} ${c})
      (then ${inFront(r, c)} ${eachRow(set("p", skipped) + straight + advance("to", get("ld")))})
      (else ${inFront(c, r)} ${eachRow(transposed + advance("to", int(8)))}))`;
}

let kernel: { id: number; codes: Record<string, number> } | undefined;

function build(): NonNullable<typeof kernel> {
  const all = Object.entries(operations());
  const functions = all.map(([name, body]) =>
    `(func $do_${name} (param $command i32) (param $scratch i32)
      ${
      declare("local", "i32", ["a", "lda", "rows", "n", "b", "i", "j", "k", "p", "q", "to", "from", "ld"])
    } (local $v f64)
      ${set("a", address(1))} ${set("lda", bytes(2))} ${set("rows", argument(3))} ${set("n", bytes(4))}
      ${set("b", address(5))} ${body})`
  );
  const choice = all.map(([name], code) =>
    `(if (i32.eq ${argument(0)} ${int(code)}) (then ${call(`do_${name}`, get("command"), get("scratch"))} (return)))`
  );
  const id = assemble(`${rowFunctions()} ${functions.join("\n")} ${ENTRY} ${choice.join("\n")})`);
  return { id, codes: Object.fromEntries(all.map(([name], code) => [name, code])) };
}

type Size = readonly [rows: number, columns: number];
const NONE: Matrix = [0, 0], converter = new Float64Array(1), halves = new Int32Array(converter.buffer);

function wordsOf(value: number): number[] {
  converter[0] = value;
  return [halves[0], halves[1]];
}

function record(program: Program, name: string, a: Matrix, size: Size, b: Matrix, more?: readonly number[]): void {
  const { id, codes } = kernel ??= build(), at = program.reserve(id, 7 + (more?.length ?? 0)), words = program.buffer;
  words[at] = codes[name];
  for (let i = 0; i < 2; i++) {
    words[at + 1 + i] = a[i];
    words[at + 3 + i] = size[i];
    words[at + 5 + i] = b[i];
  }
  for (let i = 0; more && i < more.length; i++) words[at + 7 + i] = more[i];
}

/** A ← 0. */
export const clear = (program: Program, a: Matrix, size: Size): void => record(program, "clear", a, size, NONE);

/** A ← by · B. */
export function copy(program: Program, a: Matrix, b: Matrix, size: Size, by: number = 1): void {
  record(program, "copy", a, size, b, wordsOf(by));
}

/** a ← a + b, for vectors. */
export function add(program: Program, a: number, b: number, length: number): void {
  record(program, "add", [a, 0], [1, length], [b, 0]);
}

/** Adds to each row of A the same row of B, multiplied entry by entry with the vector `by`. */
export function weigh(program: Program, a: Matrix, b: Matrix, size: Size, by: number): void {
  record(program, "weigh", a, size, b, [by]);
}

/** Multiplies the part of each row of A that lies along a unit vector. */
export function stretch(program: Program, a: Matrix, size: Size, along: number, factor: number): void {
  record(program, "stretch", a, size, [along, 0], wordsOf(factor - 1));
}

/** Each of the first `count` diagonal entries is multiplied by `scale`, and has `shift` added. */
export function shiftDiagonal(program: Program, a: Matrix, count: number, [scale, shift]: readonly number[]): void {
  record(program, "shift", a, [count, 0], NONE, [...wordsOf(scale), ...wordsOf(shift)]);
}

/** `scatter` sets a[indices[i]] to the entry i of the column B, and `gather` adds the one to the other. */
export function permute(
  program: Program,
  way: "scatter" | "gather",
  a: number,
  b: Matrix,
  [indices, count]: readonly [address: number, count: number],
): void {
  record(program, way, [a, 0], [count, 0], b, [indices]);
}

/** A[rows[i], j] ← A[rows[i], j] + B[i, columns[j]], for lists that are an address and a length. */
export function addPicked(
  program: Program,
  [a, down, across]: readonly [address: number, down: number, across: number],
  b: Matrix,
  { rows, columns }: Record<"rows" | "columns", readonly [address: number, length: number]>,
): void {
  record(program, "pick", [a, down], [rows[1], columns[1]], b, [rows[0], columns[0], across]);
}

/** Cholesky's elimination of a few rows among themselves. A starts on the diagonal. */
export const pivot = (program: Program, a: Matrix, size: Size): void => record(program, "pivot", a, size, NONE);

/** Adds a symmetric matrix to a front, which is `pivots` rows and an update. No run may straddle the two. */
export function extendAdd(
  program: Program,
  { rows, pivots, update }: { rows: Matrix; pivots: number; update: Matrix },
  source: Matrix,
  runs: readonly number[],
): void {
  record(program, "extendAdd", rows, [pivots, 0], update, [...source, runs.length / 3, ...runs]);
}

// The WebAssembly kernel that solves with a Cholesky factor. It reads each entry once, so it waits on memory, which
// delivers several rows side by side faster than one after another.

/** The rows that are read side by side. */
const ROWS = 8;

const names = (stem: string, count: number): string[] => range(count).map((k) => `${stem}${k}`);
const sweepEntry = (base: string, k: number): string => `(f64.load offset=${8 * k} ${get(base)})`;
const setX = (k: number, value: string): string => `(f64.store offset=${8 * k} ${get("x")} ${value})`;
/** x[k] ← x[k] − A[row, column] x[known]. */
const takeOff = (k: number, [row, column]: readonly number[], known: number): string =>
  setX(k, `(f64.sub ${sweepEntry("x", k)} (f64.mul ${sweepEntry(`r${row}`, column)} ${sweepEntry("x", known)}))`);
/** The factor holds the reciprocal of each pivot. */
const divide = (k: number): string => setX(k, `(f64.mul ${sweepEntry("x", k)} ${sweepEntry(`r${k}`, k)})`);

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
  return triangle + each(count, (k) => set(`v${k}`, splat(`(f64.neg ${sweepEntry("x", k)})`))) +
    pastBlock(
      count,
      (load, store) => store(range(count).reduce((x, k) => madd(get(`v${k}`), load(`r${k}`), x), load("x"))),
    );
}

function backward(count: number): string {
  const solve = (k: number): string =>
    setX(k, `(f64.sub ${sweepEntry("x", k)} ${sumOfLanes(get(`v${k}`))})`) + each(count - 1 - k, (j) =>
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

function buildSweep(): number {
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

let sweepKernel: number | undefined;

/** One sweep of the vector x through the pivot rows of a factor. */
export function sweep(
  program: Program,
  way: keyof typeof WAYS,
  factor: Matrix,
  size: readonly [rows: number, columns: number],
  x: number,
): void {
  program.command(sweepKernel ??= buildSweep(), [Number(way === "forward"), ...factor, ...size, x]);
}
