/** One block's loss under the paper's protocol, and the PyTorch peer that computes the same. */
import { createNetwork, type Network } from "../../lib/network.ts";
import { type Loss, writtenLoss } from "../../lib/pinn/loss.ts";
import { drawing } from "../../lib/pinn/points.ts";
import { checkProblem } from "../../lib/problem/check/check.ts";
import { blockResiduals } from "../../lib/residuals.ts";
import { type Case, HEAT } from "./cases.ts";
import { Peer } from "./peer.ts";
import { inTurns, THREADS } from "./section.ts";

export interface Block {
  readonly network: Network;
  readonly loss: Loss;
}

/** Xavier weights, and random points: `points` inside, and `edge` at the start and at each end. */
export function blockOf({ problem }: Case, hidden: readonly number[], points: number, edge: number): Block {
  const model = checkProblem(problem), span = model.box.at(-1)!;
  const network = createNetwork({
    inputs: model.box.map(([low, high], i) => ({ name: model.coordinates[i], low, high })),
    layers: hidden.map((width) => ({ width, activation: "tanh" })),
    outputs: [{ name: "u", scale: 1 }],
  });
  const draw = drawing(model, ({ kind }) => kind === "interior" ? points : edge, { span, seed: 0, sampling: "random" });
  return { network, loss: writtenLoss(model, blockResiduals(model, { span, starts: [{ time: span[0] }] }, draw)) };
}

/** The paper's headline setting for heat. */
export function headline(quick: boolean): Block {
  return quick ? blockOf(HEAT, [9, 9, 4], 100, 100) : blockOf(HEAT, [90, 90, 10], 2000, 2000);
}

/** The same weights and points, as peers/pinn.py takes them. */
export function forTorch({ network, loss }: Block): object {
  return { network, sites: loss.batches.map(({ points }) => [points.get("x"), points.get("t")]) };
}

export interface Gradient {
  readonly seconds: number;
  readonly loss: number;
  readonly gradient: number[];
}

export const NO_TORCH = "PyTorch is absent, so its figures are skipped (on Debian: apt-get install python3-torch).";

/** PyTorch's threads and OpenBLAS's get in each other's way, so the cores go to whichever is faster on this block. */
export async function startTorch(block: Block): Promise<Peer | undefined> {
  const settings = [[THREADS, 1], [1, THREADS]].map(([own, blas]) => ({
    OMP_NUM_THREADS: `${own}`,
    OPENBLAS_NUM_THREADS: `${blas}`,
  }));
  const peers = await Peer.start("pinn.py", "torch", ...settings), request = { ...forTorch(block), repeats: 5 };
  await Promise.all(peers.map((peer) => peer.ask("version")));
  const trial = (peer: Peer) => async (): Promise<number> => (await peer.ask<Gradient>("gradient", request)).seconds;
  const seconds = [...(await inTurns(2, new Map(peers.map((peer, i) => [`${i}`, trial(peer)])))).values()];
  const best = peers[seconds.indexOf(Math.min(...seconds))];
  for (const peer of peers) if (peer !== best) await peer[Symbol.asyncDispose]();
  return best;
}

/** Its version and settings. */
export async function describe(peer: Peer): Promise<string> {
  const settings = Object.entries(peer.settings).map((pair) => pair.join("=")).join(" ");
  return `${await peer.ask<string>("version")} ran with \`${settings}\`.`;
}
