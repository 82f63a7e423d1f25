/** Sparse Cholesky factorisation by the multifrontal method (Duff and Reid), along a tree that the caller supplies. */
import { type Claim, type Engine, type FactorStore, keyOf } from "../../numerics/wasm/engine.ts";
import { type Arena, paddedLength } from "../../numerics/wasm/memory.ts";
import { corner, type Matrix, Program } from "../../numerics/wasm/program.ts";
import { runTasks, type Task, together } from "./jacobian.ts";
import { add, clear, copy, extendAdd, pivot, sweep } from "./rows.ts";

/** Unknowns that are eliminated together, at the lowest front that has all `uses` elements which hold them. */
export interface Group {
  readonly size: number;
  readonly uses: number;
}

/** A dense symmetric matrix on some groups. It never changes: a new matrix is a new element. */
export interface Element {
  readonly groups: readonly Group[];
  /** The same for elements with the same matrix, if there may be any. */
  readonly key?: number;
  /** Doubles of scratch space, and operations, that `form` takes. */
  readonly scratch: number;
  readonly work: number;
  /** Records the forming of its upper triangle, and says where that lies. */
  form(program: Program): Matrix;
}

export type ElementTree = Element | readonly ElementTree[];

/** How an element takes part in a solve: `up` leaves its load at `vector`, and `down` finds its solution there. */
export interface Visit {
  readonly vector: number;
  readonly work: number;
  up(program: Program): void;
  down(program: Program): void;
}

/** Rows that one matrix product updates, and that are then eliminated among themselves. */
const PANEL = 48, STRIP = 6;
/** The doubles of updates that are kept, 64 MB, so that a front need not be factored again when its sibling changes. */
const KEPT = 2 ** 23;

/** Records the elimination of the first `pivots` unknowns, in the upper rows of a symmetric matrix of order `n`. */
export function eliminate(program: Program, a: Matrix, [pivots, n]: readonly [number, number]): void {
  const update = (row: number, rows: number, from: number): void => {
    if (row === from) return;
    const above = corner(a, from, row), size = [rows, n - row, row - from] as const;
    program.multiply(corner(a, row, row), above, above, { size, transpose: "a", update: "subtract" });
  };
  for (let start = 0; start < pivots; start += PANEL) {
    const end = Math.min(start + PANEL, pivots);
    update(start, end - start, 0);
    for (let row = start; row < end; row += STRIP) {
      const rows = Math.min(STRIP, end - row);
      update(row, rows, start);
      pivot(program, corner(a, row, row), [rows, n - row]);
    }
  }
}

/** Records S ← S − Cᵀ C, for C of this size. */
export function subtractGram(program: Program, s: Matrix, c: Matrix, [rows, n]: readonly [number, number]): void {
  if (rows === 0 || n === 0) return;
  program.multiply(s, c, c, { size: [n, n, rows], transpose: "a", update: "subtract", symmetric: true });
}

type Part = Element | Front;

class Front {
  /** The groups that it leaves to its parent, and how many of each one's elements lie below. */
  readonly groups: Group[] = [];
  readonly counts: number[] = [];
  /** For each part, where its unknowns lie here. */
  readonly runs: number[][];
  readonly pivots: number = 0;
  readonly size: number = 0;
  readonly height: number;
  readonly key?: number;
  readonly #claims: { rows?: Claim; update?: Claim } = {};
  rows?: Matrix;
  update?: Matrix;

  constructor(readonly parts: readonly Part[]) {
    const counts = new Map<Group, number>(), places = new Map<Group, number>();
    for (const part of parts) {
      part.groups.forEach((g, i) => counts.set(g, (counts.get(g) ?? 0) + (part instanceof Front ? part.counts[i] : 1)));
    }
    for (const [group, count] of counts) {
      if (count < group.uses) continue;
      places.set(group, this.pivots);
      this.size = this.pivots += group.size;
    }
    for (const [group, count] of counts) {
      if (places.has(group)) continue;
      places.set(group, this.size);
      this.size += group.size;
      this.groups.push(group);
      this.counts.push(count);
    }
    this.runs = parts.map(({ groups }) => {
      const list: number[] = [];
      let from = 0;
      for (const group of groups) {
        const to = places.get(group)!, n = list.length;
        if (n > 0 && list[n - 2] + list[n - 1] === to && to !== this.pivots) list[n - 1] += group.size;
        else list.push(from, to, group.size);
        from += group.size;
      }
      return list;
    });
    this.height = 1 + Math.max(0, ...parts.map((part) => part instanceof Front ? part.height : 0));
    const keys = parts.map(({ key }) => key!);
    if (keys.every(Number.isFinite)) this.key = keyOf([keys, [this.pivots], ...this.runs]);
  }

  get outer(): number {
    return this.size - this.pivots;
  }

  get work(): number {
    return this.pivots * (this.pivots ** 2 / 3 + this.size * this.outer);
  }

  /** The work of factoring it, and the memory that this takes. Its program is empty if the store has the factor. */
  task(store: FactorStore): Task {
    const { pivots, size, outer, parts, key } = this, program = new Program(), claims = this.#claims;
    const had = claims.rows !== undefined, own = claims.rows ??= store.claim(pivots * paddedLength(size), key);
    const left = claims.update = store.claim(outer * paddedLength(outer), key && -key);
    const rows = this.rows = [own.address, paddedLength(size)] as const;
    const update = this.update = [left.address, paddedLength(outer)] as const;
    const elements = parts.filter((part): part is Element => !(part instanceof Front));
    const { work, scratch } = together([{ work: this.work + 8 * size ** 2, scratch: 0 }, ...elements]);
    if ((had || own.known) && left.known) return { program, work, scratch: 0 };
    clear(program, rows, [pivots, size]);
    clear(program, update, [outer, outer]);
    parts.forEach((part, i) => {
      const matrix = part instanceof Front ? part.update! : part.form(program);
      extendAdd(program, { rows, pivots, update }, matrix, this.runs[i]);
    });
    eliminate(program, rows, [pivots, size]);
    subtractGram(program, update, corner(rows, 0, pivots), [pivots, outer]);
    return { program, work, scratch };
  }

  dropUpdate(): void {
    this.#claims.update?.[Symbol.dispose]();
    this.update = this.#claims.update = undefined;
  }

  dispose(): void {
    this.dropUpdate();
    this.#claims.rows?.[Symbol.dispose]();
  }
}

/** The operations that factoring would take, and the doubles of the factors and of the largest update. */
export function costOf(tree: ElementTree): { work: number; memory: number } {
  let work = 0, memory = 0, largest = 0;
  (function build(node: ElementTree): Part {
    if ("groups" in node) return node;
    const front = new Front(node.map(build)), { pivots, size, outer } = front;
    [work, memory, largest] = [work + front.work, memory + pivots * size, Math.max(largest, outer ** 2)];
    return front;
  })(tree);
  return { work, memory: memory + 3 * largest };
}

export class Frontal implements Disposable {
  /** Each front by its first part. */
  #fronts = new Map<Part, Front>();
  #root?: Front;

  constructor(readonly engine: Engine, readonly store: FactorStore) {}

  /** The doubles that the factors take. */
  get memory(): number {
    let doubles = 0;
    for (const { pivots, size } of this.#fronts.values()) doubles += pivots * size;
    return doubles;
  }

  /** Factors the sum of the elements, keeping the fronts whose elements are as before. Returns the work done. */
  async factor(tree: ElementTree): Promise<number> {
    const old = this.#fronts, fronts = new Map<Part, Front>(), levels: Front[][] = [];
    const build = (node: ElementTree): Part => {
      if ("groups" in node) return node;
      const parts = node.map(build), known = old.get(parts[0]);
      const same = known?.parts.length === parts.length && known.parts.every((part, i) => part === parts[i]);
      if (same) old.delete(parts[0]);
      return fronts.set(parts[0], same ? known : new Front(parts)).get(parts[0])!;
    };
    const schedule = (front: Part): void => {
      if (!(front instanceof Front) || front.update) return;
      (levels[front.height] ??= []).push(front);
      front.parts.forEach(schedule);
    };
    schedule(this.#root = build("groups" in tree ? [tree] : tree) as Front);
    for (const front of old.values()) front.dispose();
    this.#fronts = fronts;
    let work = 0, kept = 0;
    for (const { update, outer } of fronts.values()) kept += update ? outer ** 2 : 0;
    for (const level of levels.filter(Boolean)) {
      work += await runTasks(this.engine, level.map((front) => front.task(this.store)));
      for (const front of level) kept += front.outer ** 2;
      for (const part of level.flatMap(({ parts }) => parts)) {
        if (kept <= KEPT || !(part instanceof Front)) continue;
        kept -= part.outer ** 2;
        part.dropUpdate();
      }
    }
    return work;
  }

  /** The three stages of a solve: up through separate subtrees, over the top of the tree, and down again. */
  stages(arena: Arena, visitOf: (element: Element) => Visit): Task[][] {
    const visits = new Map<Part, { vector: number; work: number }>();
    let length = 0;
    for (const { size } of this.#fronts.values()) length += size;
    let next = arena.reserve(length);
    const prepare = (part: Part): number => {
      if (!(part instanceof Front)) return visits.set(part, visitOf(part)).get(part)!.work;
      const work = part.parts.reduce((sum, below) => sum + prepare(below), 8 * part.pivots * part.size);
      visits.set(part, { vector: (next += part.size) - part.size, work });
      return work;
    };
    const limit = prepare(this.#root!) / 12, subtrees: Part[] = [];
    const outerOf = (part: Part): number => visits.get(part)!.vector + (part instanceof Front ? part.pivots : 0);
    const isSmall = (part: Part): boolean => !(part instanceof Front) || visits.get(part)!.work <= limit;

    function walk(program: Program, part: Part, way: "up" | "down", top: boolean): void {
      if (top && isSmall(part)) return void (way === "up" && subtrees.push(part));
      if (!(part instanceof Front)) return (visits.get(part) as Visit)[way](program);
      const { vector } = visits.get(part)!, { rows, pivots, size } = part;
      if (way === "up") clear(program, [vector, 0], [1, size]);
      else sweep(program, "backward", rows!, [pivots, size], vector);
      part.parts.forEach((below, i) => {
        if (way === "up") walk(program, below, way, top);
        for (let r = 0, list = part.runs[i], outer = outerOf(below); r < list.length; r += 3) {
          if (way === "up") add(program, vector + list[r + 1], outer + list[r], list[r + 2]);
          else copy(program, [outer + list[r], 0], [vector + list[r + 1], 0], [1, list[r + 2]]);
        }
        if (way === "down") walk(program, below, way, top);
      });
      if (way === "up") sweep(program, "forward", rows!, [pivots, size], vector);
    }

    const top = new Program();
    walk(top, this.#root!, "up", true);
    walk(top, this.#root!, "down", true);
    const [up, down] = (["up", "down"] as const).map((way) =>
      subtrees.map((part): Task => {
        const program = new Program();
        walk(program, part, way, false);
        return { program, work: visits.get(part)!.work, scratch: 0 };
      })
    );
    return [
      up,
      [{ program: top, work: 2 * (12 * limit - up.reduce((sum, { work }) => sum + work, 0)), scratch: 0 }],
      down,
    ];
  }

  [Symbol.dispose](): void {
    for (const front of this.#fronts.values()) front.dispose();
    this.#fronts.clear();
  }
}

// An order of elimination for elements whose groups each join two of them: neighbours are merged in pairs, those with
// the smallest fronts first, as in the minimum degree ordering. The tree of cuts would do on an even partition, but where
// patches are graded into a corner it carries every seam along the first cuts through every level.

interface Cluster {
  readonly tree: ElementTree;
  /** The unknowns that it shares with other clusters. */
  readonly outer: number;
  /** What it has been merged into. */
  into?: Cluster;
}

interface Link {
  a: Cluster;
  b: Cluster;
  shared: number;
}

/** In each pass, fronts up to this many times the smallest are formed, so that many can be factored at once. */
const SLACK = 1.25;
/** And at least this part of all are tried, or a line of patches would be eaten from its ends, one by one. */
const AT_LEAST = 0.2;

const frontOf = ({ a, b, shared }: Link): number => a.outer + b.outer - shared;

/** The links between what the clusters have become, one for each pair. */
function joined(links: readonly Link[]): Link[] {
  const found = new Map<Cluster, Link[]>(), kept: Link[] = [];
  for (const link of links) {
    const a = link.a = link.a.into ?? link.a, b = link.b = link.b.into ?? link.b;
    if (a === b) continue;
    const same = found.get(a)?.find((other) => other.b === b) ?? found.get(b)?.find((other) => other.b === a);
    if (same) same.shared += link.shared;
    else {
      kept.push(link);
      (found.get(a) ?? found.set(a, []).get(a)!).push(link);
    }
  }
  return kept;
}

export function agglomerate(elements: readonly Element[]): ElementTree {
  const owners = new Map<Group, Cluster>(), clusters: Cluster[] = [];
  let links: Link[] = [];
  for (const tree of elements) {
    clusters.push({ tree, outer: tree.groups.reduce((sum, { size }) => sum + size, 0) });
    for (const group of tree.groups) {
      if (owners.has(group)) links.push({ a: owners.get(group)!, b: clusters.at(-1)!, shared: group.size });
      else owners.set(group, clusters.at(-1)!);
    }
  }
  for (let limit = 0; (links = joined(links)).length > 0;) {
    const fronts = Float64Array.from(links, frontOf).sort();
    limit = Math.max(limit, SLACK * fronts[0], fronts[Math.floor(AT_LEAST * fronts.length)]);
    const small = links.filter((link) => frontOf(link) <= limit);
    for (const { a, b, shared } of small.sort((p, q) => frontOf(p) - p.shared - frontOf(q) + q.shared)) {
      if (a.into || b.into) continue;
      clusters.push(a.into = b.into = { tree: [a.tree, b.tree], outer: a.outer + b.outer - 2 * shared });
    }
  }
  const roots = clusters.filter(({ into }) => !into).map(({ tree }) => tree);
  return roots.length > 1 ? roots : roots[0];
}
