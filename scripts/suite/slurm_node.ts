/** A Slurm of one node for `deno task test:slurm`. It listens on loopback only, and has its own key, ports and files. */
import { lookup } from "node:dns/promises";
import { userInfo } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const PATH = `${Deno.env.get("PATH")}:/usr/sbin`;

export interface Ended {
  readonly code: number;
  readonly out: string;
  readonly err: string;
}

function freePorts(hostname: string): number[] {
  using first = Deno.listen({ hostname, port: 0 }), second = Deno.listen({ hostname, port: 0 });
  return [first.addr.port, second.addr.port];
}

/** With NoInAddrAny, Slurm listens on the address of the machine's name. */
async function loopback(): Promise<string> {
  const { address } = await lookup(Deno.hostname(), { family: 4 });
  if (address.startsWith("127.")) return address;
  throw new Error(`Cannot start Slurm: this machine's name has the address ${address}, which others could reach.`);
}

function configuration(folder: string, address: string): string {
  const [node] = Deno.hostname().split("."), { username } = userInfo(), [controller, worker] = freePorts(address);
  return `ClusterName=hlconc
SlurmctldHost=${node}(${address})
SlurmctldPort=${controller}
SlurmdPort=${worker}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=${username}
SlurmdUser=${username}
AuthInfo=socket=${folder}/munge.socket
StateSaveLocation=${folder}/state
SlurmdSpoolDir=${folder}/spool
SlurmctldPidFile=${folder}/slurmctld.pid
SlurmdPidFile=${folder}/slurmd.pid
SlurmctldLogFile=${folder}/slurmctld.log
SlurmdLogFile=${folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=${node} NodeAddr=${address} CPUs=2
PartitionName=only Nodes=${node} Default=YES State=UP
`;
}

export class SlurmNode implements AsyncDisposable {
  readonly #daemons: Deno.ChildProcess[] = [];
  readonly #env: Record<string, string>;

  constructor(readonly folder: string) {
    this.#env = { PATH, SLURM_CONF: join(folder, "slurm.conf"), NO_COLOR: "1" };
  }

  /** Runs a program whose Slurm commands reach this node, and no other. */
  async run(program: string, args: readonly string[], cwd: string = this.folder): Promise<Ended> {
    // A task within a task keeps the outer one's INIT_CWD.
    const env = { ...this.#env, INIT_CWD: cwd };
    const { code, stdout, stderr } = await new Deno.Command(program, { args: [...args], cwd, env }).output();
    return { code, out: new TextDecoder().decode(stdout), err: new TextDecoder().decode(stderr) };
  }

  async waitUntil(what: string, seconds: number, isSo: () => Promise<boolean>): Promise<void> {
    for (const end = Date.now() + 1000 * seconds; Date.now() < end; await sleep(300)) if (await isSo()) return;
    const logs = await this.run("tail", ["-n", "15", "munged.log", "slurmctld.log", "slurmd.log"]);
    throw new Error(`Waited ${seconds} s in vain for ${what}.\n${logs.out}`);
  }

  async isIdle(): Promise<boolean> {
    const { code, out } = await this.run("squeue", ["--noheader"]);
    return code === 0 && out.trim() === "";
  }

  #spawn(program: string, args: string[]): void {
    try {
      this.#daemons.push(new Deno.Command(program, { args, env: this.#env, stdout: "null", stderr: "null" }).spawn());
    } catch (cause) {
      throw new Error(`Cannot start ${program}. On Debian: apt-get install slurmctld slurmd slurm-client munge`, {
        cause,
      });
    }
  }

  async start(): Promise<void> {
    const { folder } = this, key = join(folder, "munge.key"), socket = join(folder, "munge.socket");
    for (const name of ["state", "spool"]) await Deno.mkdir(join(folder, name), { recursive: true });
    await Deno.writeTextFile(this.#env.SLURM_CONF, configuration(folder, await loopback()));
    await Deno.writeFile(key, crypto.getRandomValues(new Uint8Array(128)), { mode: 0o600 });
    const files = ["pid", "log", "seed"].map((kind) => `--${kind}-file=${folder}/munged.${kind}`);
    this.#spawn("munged", ["--foreground", `--key-file=${key}`, `--socket=${socket}`, ...files]);
    await this.waitUntil("munged", 20, async () => (await this.run("munge", ["-n", `--socket=${socket}`])).code === 0);
    this.#spawn("slurmctld", ["-D"]);
    this.#spawn("slurmd", ["-D"]);
    await this.waitUntil(
      "the node",
      60,
      async () => (await this.run("sinfo", ["-h", "-o", "%t"])).out.trim() === "idle",
    );
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#daemons.length === 3 && (await this.run("scancel", ["--partition=only"])).code === 0) {
      await this.waitUntil("the tasks to end", 40, () => this.isIdle()).catch(() => {});
    }
    for (const daemon of this.#daemons.toReversed()) {
      try {
        daemon.kill();
      } catch {
        // It has ended by itself.
      }
      await daemon.status;
    }
  }
}
