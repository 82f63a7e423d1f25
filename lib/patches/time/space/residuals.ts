/** The weighted residuals of all patches at one moment, and the part of their change that rates cause, as kernels. */
import { remember } from "../../../core/remember.ts";
import { mul, number, symbol } from "../../../expression/build.ts";
import { evaluateAt, type Values } from "../../../expression/evaluate.ts";
import { type Expression, timesIn } from "../../../expression/types.ts";
import { leafName, leaves, transform } from "../../../expression/walk.ts";
import { Arena, view } from "../../../numerics/wasm/memory.ts";
import { CHUNK, type Kernel, type Operand, pointwise } from "../../../numerics/wasm/pointwise.ts";
import { type Job, run } from "../../../numerics/wasm/pool.ts";
import { type Matrix, Program } from "../../../numerics/wasm/program.ts";
import { range, SCRATCH } from "../../../numerics/wasm/wat.ts";
import {
  boostMeans,
  jobOf,
  type PatchJacobian,
  TableProducts,
  type Task,
  together,
  workOf,
} from "../../kernels/jacobian.ts";
import { copy, weigh } from "../../kernels/rows.ts";
import type { Form } from "../../mesh/forms.ts";
import type { Leaf } from "../../mesh/leaf.ts";
import type { PatchSite } from "../../mesh/site.ts";
import { Column, type PastFields } from "./columns.ts";
import type { Level, SpaceProblem, Timed } from "./problem.ts";
import { Vectors } from "./vectors.ts";

/** The numbers of one site, those of the moment, and then a slot for each column. */
const OWN = 0, MOMENT = 1, FIRST_COLUMN = 2;

interface FormKernel {
  readonly kernel: Kernel;
  /** The timed parts that it reads at each point. */
  readonly columns: readonly Timed[];
  /** Operations at each point. */
  readonly work: number;
}

/** A form's residuals without the rates of stored functions, which are taken from their differences. */
export function differenced({ lifted, stored }: Form): Expression[] {
  const still = (node: Expression): Expression | undefined =>
    node.kind === "field" && timesIn(node.by, "t") > 0 ? number(0) : undefined;
  return lifted.map((e, i) => stored[i] ? transform(e, still) : e);
}

/**
 * Its columns are the jets, the known parts, the timed ones, the roots of the points' shares, and the residuals. A
 * site's own numbers are its jets' factors and its residuals' weights. Those of the moment are 1/h and the other timed
 * parts.
 */
const kernelsOf = remember(({ timed }: SpaceProblem) =>
  remember((form: Form): FormKernel => {
    const { lifted, stored, jets, known } = form;
    const read = new Set(leaves(lifted).map(leafName));
    const columns = timed.filter(({ name, isColumn }) => isColumn && read.has(name));
    const names = [
      ...[...jets, ...known.map((_, i) => ({ name: `known:${i}` })), ...columns].map(({ name }) => name),
      "root",
    ];
    const scalars = (slot: number, list: readonly string[]): [string, Operand][] =>
      list.map((name, index) => [name, { slot, index, scalar: true }]);
    const operands = new Map<string, Operand>([
      ...scalars(OWN, [...jets.map((_, j) => `factor ${j}`), ...lifted.map((_, i) => `weight ${i}`)]),
      ...scalars(MOMENT, ["per step", ...timed.map(({ name }) => name)]),
      ...names.map((name, k): [string, Operand] => [name, { slot: FIRST_COLUMN + k, index: 0 }]),
    ]);
    const weighted = (e: Expression, i: number): Expression => {
      const scaled = transform(e, (node) => {
        const j = node.kind === "field" ? jets.findIndex(({ name }) => name === leafName(node)) : -1;
        if (j < 0) return undefined;
        return new Array(jets[j].rate).fill(symbol("per step")).reduce(mul, mul(symbol(`factor ${j}`), node));
      });
      return mul(mul(symbol(`weight ${i}`), symbol("root")), scaled);
    };
    const stores = stored.some(Boolean)
      ? lifted.map((_, i) => weighted(mul(symbol("per step"), stored[i] ?? number(0)), i))
      : [];
    const outputs = [...differenced(form).map(weighted), ...stores].map((value, i) => ({
      slot: FIRST_COLUMN + names.length + i,
      index: 0,
      value,
    }));
    const kernel = pointwise(operands, outputs, FIRST_COLUMN + names.length + outputs.length);
    return { kernel, columns, work: 8 * names.length };
  })
);

/** What the residuals read of the march itself: the sides of its switches, and its past. */
export interface Memory {
  readonly sides: ReadonlyMap<string, number>;
  readonly past: PastFields;
}

export class StageResiduals implements Disposable {
  /** Its input: the address of all patches' weights, and after them of each of their derivatives by τ. */
  readonly motion: number;
  /** Its output, which is the Jacobian's own. */
  readonly rows: Float64Array;
  /** If some residuals hold the rate of a stored function, the rows lack that. These are then its values over h. */
  readonly stores?: Vectors;
  /** Operations so far. */
  work = 0;
  readonly #arena = new Arena();
  readonly #moment: Float64Array;
  readonly #addressOfMoment: number;
  readonly #columns = new Map<PatchSite, Column[]>();
  /** For each site, the numbers that hold its weights. */
  readonly #weights = new Map<PatchSite, Float64Array>();
  readonly #jobs: Record<"residuals" | "rates", Job & { work: number }>;

  constructor(readonly problem: SpaceProblem, readonly jacobian: PatchJacobian, readonly memory: Memory) {
    const { patches, width, addresses, rows } = jacobian, arena = this.#arena;
    this.motion = arena.allocate((1 + Math.max(...problem.orders)) * patches.length * width);
    this.rows = view(addresses.rows, rows);
    if (problem.model.fluxForm.stored?.some(Boolean)) this.stores = new Vectors(arena.allocate(rows), 1, rows);
    this.#moment = view(this.#addressOfMoment = arena.allocate(1 + problem.timed.length), 1 + problem.timed.length);
    const sites = (patches as readonly Leaf[]).map(({ sites }) => sites);
    const sizeOf = ({ count, known, form }: PatchSite): number =>
      form.jets.length + form.residuals.length + count * (known.length + kernelsOf(problem)(form).columns.length);
    // A kernel reads whole chunks, and so past the last column's end.
    let next = arena.allocate(sites.flat().reduce((sum, site) => sum + sizeOf(site), CHUNK));
    const take = (length: number): number => (next += length) - length;
    const jobFor = (tasks: Task[]): Job & { work: number } => ({ ...jobOf(arena, tasks), work: workOf(tasks) });
    this.#jobs = {
      residuals: jobFor(sites.map((own, leaf) => this.#residualTask(own, leaf, take))),
      rates: jobFor(sites.map((own, leaf) => this.#rateTask(own, leaf))),
    };
  }

  /** Records the values of those jets of a patch that have at least this derivative in time. */
  #recordJets(
    program: Program,
    sites: readonly PatchSite[],
    { leaf, least }: Record<"leaf" | "least", number>,
  ): Task[] {
    const { shape, width, patches } = this.jacobian, most = Math.max(...sites.map(({ count }) => count)), tasks = [];
    for (let rate = least; rate <= Math.max(...this.problem.orders); rate++) {
      const products = new TableProducts(shape, this.motion + (rate * patches.length + leaf) * width, most, program);
      for (const { form, jets, place, count } of sites) {
        jets.forEach((jet, j) => form.jets[j].rate === rate && products.forward(jet, place.jets + j * count));
      }
      tasks.push(products.task);
    }
    return tasks;
  }

  #residualTask(sites: readonly PatchSite[], leaf: number, take: (length: number) => number): Task {
    const program = new Program(),
      parts: Omit<Task, "program">[] = this.#recordJets(program, sites, { leaf, least: 0 });
    for (const site of sites) {
      const { form, form: { residuals: { length } }, count, place, factors, known } = site;
      const { kernel, columns, work } = kernelsOf(this.problem)(form), padded = CHUNK * Math.ceil(count / CHUNK);
      const own = take(factors.length + length), numbers = view(own, factors.length + length);
      numbers.set(factors);
      this.#weights.set(site, numbers.subarray(factors.length));
      const addresses = factors.map((_, j) => place.jets + j * count);
      for (const values of known) view(addresses[addresses.push(take(count)) - 1], count).set(values);
      if (columns.length > 0) {
        const at = { leaf: this.jacobian.patches[leaf] as Leaf, site };
        this.#columns.set(
          site,
          columns.map((part) => new Column(part, at, view(addresses[addresses.push(take(count)) - 1], count))),
        );
      }
      const targets = [this.jacobian.addresses.rows, ...form.stored.some(Boolean) ? [this.stores!.address] : []];
      addresses.push(place.jets - count, ...range(targets.length * length).map((i) => SCRATCH + i * padded));
      const slots = addresses.map((address): Matrix => [address, CHUNK]);
      program.map(kernel, padded / CHUNK, [own, 0], [this.#addressOfMoment, 0], ...slots);
      targets.forEach((rows, k) =>
        copy(program, [rows + place.row, count], [SCRATCH + k * length * padded, padded], [length, count])
      );
      parts.push({ work: work * padded, scratch: targets.length * length * padded });
    }
    return { program, ...together(parts) };
  }

  #rateTask(sites: readonly PatchSite[], leaf: number): Task {
    const program = new Program(), parts = this.#recordJets(program, sites, { leaf, least: 1 });
    const { rows } = this.jacobian.addresses;
    for (const site of sites) {
      const { form: { terms, jets }, place, count } = site;
      terms.forEach(({ residual, jet }, t) => {
        if (jets[jet].rate === 0) return;
        const into: Matrix = [rows + place.row + residual * count, 0];
        weigh(program, into, [place.jets + jet * count, 0], [1, count], place.slopes + t * count);
      });
      boostMeans(program, site, rows);
    }
    return { program, ...together(parts) };
  }

  /** Takes up a site's weights after they have changed. */
  load(site: PatchSite): void {
    this.#weights.get(site)!.set(site.weights!);
  }

  /** Goes to a time within one march's step of this length. */
  seek(time: number, length: number, level: Level): void {
    const { problem: { timed }, memory: { sides, past } } = this;
    this.#moment[0] = 1 / length;
    if (timed.length === 0) return;
    const now = new Map(sides).set("t", time);
    timed.forEach(({ value, isColumn }, k) => this.#moment[1 + k] = isColumn ? 0 : evaluateAt(value, now));
    for (const columns of this.#columns.values()) {
      for (const column of columns) if (column.seek(time, level, past)) this.work += 200 * column.values.length;
    }
  }

  #run(name: "residuals" | "rates"): void {
    run(this.#jobs[name], this.jacobian.engine);
    this.work += this.#jobs[name].work;
  }

  /** The rows at the motion as it stands. Each side of a seam has its own values, and means count as the rest. */
  evaluate(): Float64Array {
    this.#run("residuals");
    return this.rows;
  }

  /**
   * Adds to such rows what the Jacobian makes of the derivatives in the motion, which are by the time over γh. They are
   * then rows of the Jacobian's own kind.
   */
  addRates(): Float64Array {
    this.#run("rates");
    return this.jacobian.joinSeams(this.rows);
  }

  /** A site's jets in the patch's own coordinates, and its timed parts, at the motion that was last evaluated. */
  #localInputsOf(site: PatchSite): { jets: Float64Array; timed: Map<string, Float64Array | number> } {
    const moment = this.#moment, jets = this.jacobian.jetsOf(site).slice(), { count, form } = site;
    const timed = new Map<string, Float64Array | number>(
      this.problem.timed.map(({ name }, k) => [name, moment[1 + k]]),
    );
    for (const { part, values } of this.#columns.get(site) ?? []) timed.set(part.name, values);
    form.jets.forEach(({ rate }, j) => {
      // The change of a stored function's slope is no part of its differences.
      const factor = form.terms.some(({ residual, jet }) => jet === j && form.stored[residual]) ? 0 : moment[0] ** rate;
      for (let p = j * count; rate > 0 && p < (j + 1) * count; p++) jets[p] *= factor;
    });
    return { jets, timed };
  }

  /** All that a site's residuals read there, by name. */
  inputsOf(site: PatchSite): Values {
    const { jets, timed: inputs } = this.#localInputsOf(site), { count, form, factors, known } = site;
    form.jets.forEach(({ name }, j) =>
      inputs.set(name, jets.subarray(j * count, (j + 1) * count).map((own) => own * factors[j]))
    );
    known.forEach((values, i) => inputs.set(`known:${i}`, values));
    return inputs;
  }

  /** Takes a site's slopes there. It has then to be weighed. */
  linearise(site: PatchSite): void {
    const { jets, timed } = this.#localInputsOf(site);
    site.weights = undefined;
    site.linearise(jets, timed);
    this.work += 40 * site.count * site.form.varying.length;
  }

  [Symbol.dispose](): void {
    this.#arena[Symbol.dispose]();
  }
}
