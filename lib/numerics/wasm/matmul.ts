/**
 * The WebAssembly matrix product, in two forms that need no packing: `AB` streams along the rows of B, and `ABᵀ` takes
 * dot products of rows. Both keep nine accumulators, which with their operands fill x86's sixteen vector registers.
 */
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
  least,
  loop,
  madd,
  minus,
  plus,
  range,
  set,
  splat,
  sumOfLanes,
  times,
} from "./wat.ts";

/** Row and column strides of A are `ai` and `ak`; `keep` is 0 to overwrite C; `sign` multiplies the product. */
const PARAMETERS = ["a", "ai", "ak", "b", "ldb", "c", "ldc", "k", "keep"];
const SIGNATURE = `${declare("param", "i32", PARAMETERS)} (param $sign f64)`;

const accumulate = (sum: string, a: string, b: string): string => set(sum, madd(a, b, get(sum)));
const rowOf = (matrix: string, stride: string, row: number): string => plus(get(matrix), times(get(stride), int(row)));
const sums = (rows: number, columns: number): string[] =>
  range(rows).flatMap((i) => range(columns).map((j) => `s${i}${j}`));

/** C[rows × columns] from A B, two columns to a vector. */
function streamTile(rows: number, columns: number): string {
  const vectors = Math.ceil(columns / 2);
  const load = columns === 1 ? "v128.load64_zero" : "v128.load";
  const store = (at: string, j: number, value: string): string =>
    columns === 1 ? `(v128.store64_lane 0 ${at} ${value})` : `(v128.store offset=${16 * j} ${at} ${value})`;
  const write = (value: (product: string, old: string) => string): string =>
    each(rows, (i) =>
      each(vectors, (j) => {
        const at = rowOf("c", "ldc", i);
        const product = `(f64x2.mul ${splat(get("sign"))} ${get(`s${i}${j}`)})`;
        return store(at, j, value(product, `(${load} offset=${16 * j} ${at})`));
      }));
  return `(func $stream${rows}${columns} ${SIGNATURE} ${declare("local", "i32", ["a0", "a1", "a2"])}
    ${declare("local", "v128", [...sums(rows, vectors), "x", "y0", "y1", "y2"])}
    ${each(rows, (i) => set(`a${i}`, rowOf("a", "ai", i)))}
    (loop
      ${each(vectors, (j) => set(`y${j}`, `(${load} offset=${16 * j} ${get("b")})`))}
      ${
    each(rows, (i) =>
      set("x", `(v128.load64_splat ${get(`a${i}`)})`) + advance(`a${i}`, get("ak")) +
      each(vectors, (j) => accumulate(`s${i}${j}`, get("x"), get(`y${j}`))))
  }
      ${advance("b", get("ldb"))}
      (br_if 0 (local.tee $k ${minus(get("k"), int(1))})))
    (if ${get("keep")}
      (then ${write((product, old) => `(f64x2.add ${old} ${product})`)})
      (else ${write((product) => product)})))`;
}

/** C[rows × columns] from A Bᵀ, two terms of each dot product to a vector. */
function dotTile(rows: number, columns: number): string {
  const pointers = [...range(rows).map((i) => `a${i}`), ...range(columns).map((j) => `b${j}`)];
  const terms = (load: string, offset: number): string =>
    each(columns, (j) => set(`y${j}`, `(${load} offset=${offset} ${get(`b${j}`)})`)) +
    each(rows, (i) =>
      set("x", `(${load} offset=${offset} ${get(`a${i}`)})`) +
      each(columns, (j) => accumulate(`s${i}${j}`, get("x"), get(`y${j}`))));
  const take = (count: number, body: string): string =>
    `(if (i32.ge_s ${get("k")} ${int(count)}) (then (loop ${body}
      ${pointers.map((pointer) => advance(pointer, int(8 * count))).join(" ")}
      (br_if 0 (i32.ge_s (local.tee $k ${minus(get("k"), int(count))}) ${int(count)})))))`;
  const write = (i: number, j: number): string => {
    const at = `offset=${8 * j} ${rowOf("c", "ldc", i)}`, lanes = get(`s${i}${j}`);
    return `(f64.store ${at} (f64.add (select (f64.load ${at}) (f64.const 0) ${get("keep")})
      (f64.mul ${get("sign")} ${sumOfLanes(lanes)})))`;
  };
  return `(func $dot${rows}${columns} ${SIGNATURE} ${declare("local", "i32", pointers)}
    ${declare("local", "v128", [...sums(rows, columns), "x", "y0", "y1", "y2"])}
    ${each(rows, (i) => set(`a${i}`, rowOf("a", "ai", i)))} ${each(columns, (j) => set(`b${j}`, rowOf("b", "ldb", j)))}
    ${take(2, terms("v128.load", 0))}
    ${take(1, terms("v128.load64_zero", 0))}
    ${each(rows, (i) => each(columns, (j) => write(i, j)))})`;
}

interface Form {
  readonly name: string;
  readonly tile: (rows: number, columns: number) => string;
  /** Tile widths, widest first. */
  readonly widths: readonly number[];
  /** A block of B, `depth` by `span`, stays in cache while A passes. */
  readonly depth: number;
  readonly span: number;
  /** Where B's entry (p, j) lies. */
  readonly b: string;
}

const FORMS: readonly Form[] = [
  {
    name: "stream",
    tile: streamTile,
    widths: [6, 4, 2, 1],
    depth: 96,
    span: 48,
    b: plus(get("b"), times(get("p"), get("ldb")), times(get("j"), int(8))),
  },
  {
    name: "dot",
    tile: dotTile,
    widths: [3, 2, 1],
    depth: 384,
    span: 96,
    b: plus(get("b"), times(get("j"), get("ldb")), times(get("p"), int(8))),
  },
];

/** The loops that cover C with tiles. */
function tiling({ name, widths, depth, span, b }: Form): string {
  const operands = [
    plus(get("a"), times(get("i"), get("ai")), times(get("p"), get("ak"))),
    get("ai"),
    get("ak"),
    b,
    get("ldb"),
    plus(get("c"), times(get("i"), get("ldc")), times(get("j"), int(8))),
    get("ldc"),
    least(int(depth), minus(get("k"), get("p"))),
    `(i32.or ${get("keep")} ${get("p")})`,
    get("sign"),
  ].join(" ");
  const largest = (sizes: readonly number[], left: string, use: (size: number) => string): string =>
    sizes.slice(0, -1).reduceRight(
      (smaller, size) => `(if (i32.ge_s ${left} ${int(size)}) (then ${use(size)}) (else ${smaller}))`,
      use(1),
    );
  const tile = largest(widths, minus(get("end"), get("j")), (columns) =>
    set("width", int(columns)) +
    `(if (i32.or (i32.eqz ${get("upper")}) (i32.gt_s ${plus(get("j"), int(columns))} ${get("i")})) (then
      ${largest([3, 2, 1], minus(get("m"), get("i")), (rows) => call(`${name}${rows}${columns}`, operands))}))`);
  const block = set("end", least(get("n"), plus(get("start"), int(span)))) +
    loop("i", int(0), get("m"), int(3), loop("j", get("start"), get("end"), get("width"), tile));
  return loop("p", int(0), get("k"), int(depth), loop("start", int(0), get("n"), int(span), block));
}

/** Arguments: m, n, k, a, lda, b, ldb, c, ldc, flags (the bits of `Program.multiply`). */
export function matmulKernel(): number {
  const flag = (bit: number): string => `(i32.and ${argument(9)} ${int(bit)})`;
  const locals = [...PARAMETERS, "m", "n", "i", "j", "p", "start", "end", "width", "upper"];
  return assemble(`
    ${FORMS.flatMap(({ tile, widths }) => [3, 2, 1].flatMap((rows) => widths.map((w) => tile(rows, w)))).join("\n")}
    ${ENTRY} ${declare("local", "i32", locals)} (local $sign f64)
      ${set("m", argument(0))} ${set("n", argument(1))} ${set("k", argument(2))}
      ${set("a", address(3))} ${set("b", address(5))} ${set("ldb", bytes(6))}
      ${set("c", address(7))} ${set("ldc", bytes(8))}
      ${set("ai", `(select ${int(8)} ${bytes(4)} ${flag(1)})`)} ${
    set("ak", `(select ${bytes(4)} ${int(8)} ${flag(1)})`)
  }
      ${set("keep", flag(4))} ${set("sign", `(select (f64.const -1) (f64.const 1) ${flag(8)})`)} ${
    set("upper", flag(16))
  }
      (if ${flag(2)} (then ${tiling(FORMS[1])}) (else ${tiling(FORMS[0])})))`);
}
