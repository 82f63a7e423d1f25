/**
 * Preloaded into the command line, so that a test strikes at a known block however fast the solver is. `AT_BLOCK` is a
 * block's number and then SIGINT, SIGKILL or "throw". Without it, every block is saved, as if each were slow.
 */
import type { Solution } from "../../mod.ts";
import { CheckpointPacer } from "../../scripts/files/checkpoint_pacer.ts";

const [block, fate] = Deno.env.get("AT_BLOCK")?.split(" ") ?? [], { offer } = CheckpointPacer.prototype;
let struck = false;

CheckpointPacer.prototype.offer = async function (solution: Solution) {
  await offer.call(this, solution);
  if (!block) return await this.flush();
  if (struck || solution.networks.length < Number(block)) return;
  struck = true;
  if (fate === "throw") throw new Error("Cannot go on");
  if (fate === "SIGKILL") await this.flush();
  const { promise, resolve } = Promise.withResolvers<void>(), alive = setInterval(() => {}, 1000);
  Deno.addSignalListener("SIGINT", resolve);
  Deno.kill(Deno.pid, fate as Deno.Signal);
  await promise;
  clearInterval(alive);
};
