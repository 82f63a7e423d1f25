/** The search among priors for those that the measurements favour. */
import { type Evidence, keyOf } from "./evidence.ts";
import { neighbours, type Prior, type Process } from "./prior.ts";

/** A prior, with minus the logarithm of its probability. */
export interface Weighed {
  readonly prior: Prior;
  readonly cost: number;
}

/** A cost that falls by less than this says nothing. */
export const TIE = 0.1;
/** The first step in the logarithm of a scale, and the most steps, which double. */
const STRIDE = 0.4, STRIDES = 6;
/** The most spectra that are tried for one function in one search. */
const MOST_SPECTRA = 60;

const withProcess = (prior: Prior, u: number, change: Partial<Process>): Prior => (
  { ...prior, processes: prior.processes.with(u, { ...prior.processes[u], ...change }) }
);

export class PriorSearch {
  /** `floors` are the least noises. */
  constructor(readonly evidence: Evidence, readonly floors: readonly number[]) {}

  async weigh(prior: Prior): Promise<Weighed> {
    return { prior, cost: await this.evidence.cost(prior) };
  }

  /** The best multiple of one scale: bracketed by steps that double, and then at the vertex of a parabola. */
  async #slide(start: Weighed, scaled: (factor: number) => Prior): Promise<Weighed> {
    const at = async (x: number): Promise<Weighed & { x: number }> => ({ x, ...await this.weigh(scaled(Math.exp(x))) });
    const first = { x: 0, ...start }, second = await at(STRIDE);
    let [behind, best] = second.cost < first.cost ? [first, second] : [second, first];
    let ahead = await at(2 * best.x - behind.x);
    for (let steps = 0; ahead.cost < best.cost && steps < STRIDES; steps++) {
      [behind, best, ahead] = [best, ahead, await at(3 * ahead.x - 2 * best.x)];
    }
    const [left, right] = [behind, ahead].map(({ x, cost }) => (cost - best.cost) / (x - best.x));
    const curvature = (right - left) / (ahead.x - behind.x), move = (behind.x - best.x) / 2 - left / curvature / 2;
    const worthwhile = ahead.cost >= best.cost && curvature * move ** 2 > TIE;
    return [ahead, ...worthwhile ? [await at(best.x + move)] : []].reduce((a, b) => b.cost < a.cost ? b : a, best);
  }

  /** The best amplitude of one process, and the best noises. */
  async #tune(start: Prior, u: number): Promise<Weighed> {
    let best = await this.weigh(start);
    best = await this.#slide(best, (by) => withProcess(start, u, { amplitude: by * start.processes[u].amplitude }));
    for (let entry = 0; entry < this.evidence.measured; entry++) {
      const { prior, prior: { noises } } = best, floor = this.floors[entry];
      best = await this.#slide(
        best,
        (by) => ({ ...prior, noises: noises.with(entry, Math.max(by * noises[entry], floor)) }),
      );
    }
    return best;
  }

  /** Spectra for one function, the best first: those next to any whose cost is `within` that of the best. */
  async explore(start: Prior, u: number, within: number): Promise<Weighed[]> {
    const found = new Map([[keyOf(start.processes[u]), await this.#tune(start, u)]]), done = new Set<Weighed>();
    for (;;) {
      const sorted = [...found.values()].sort((a, b) => a.cost - b.cost), next = sorted.find((own) => !done.has(own));
      if (!next || !(next.cost <= sorted[0].cost + within) || found.size >= MOST_SPECTRA) return sorted;
      done.add(next);
      for (const spectrum of neighbours(next.prior.processes[u])) {
        if (!found.has(keyOf(spectrum))) {
          found.set(keyOf(spectrum), await this.#tune(withProcess(next.prior, u, spectrum), u));
        }
      }
    }
  }

  /** The best prior near this one, a function at a time. */
  async climb(start: Prior): Promise<Weighed> {
    let best = await this.weigh(start);
    for (const [u, { tie }] of this.evidence.projection.fit.unknowns.entries()) {
      if (tie) [best] = await this.explore(best.prior, u, 0);
    }
    return best;
  }
}
