/** A Python script that answers requests, and stays alive between them so that contenders can take turns. */
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { findBlas } from "../../lib/numerics/wasm/blas.ts";

/** Debian's packages belong to the first, which a version manager may hide from the PATH. */
const PYTHONS = ["/usr/bin/python3", "python3"];

/** JSON, with typed arrays as plain ones. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, (_, item) => item instanceof Float64Array ? [...item] : item);
}

/** The OpenBLAS kernels that hlconc runs, if any. The peers are told to run the same. */
export function blasCore(): string | undefined {
  const blas = findBlas();
  return "missing" in blas ? undefined : /^OpenBLAS \((\w+)\)/.exec(blas.description)?.[1];
}

async function pythonWith(module: string): Promise<string | undefined> {
  for (const python of PYTHONS) {
    try {
      if ((await new Deno.Command(python, { args: ["-c", `import ${module}`] }).output()).success) return python;
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
    }
  }
}

export class Peer implements AsyncDisposable {
  readonly #child: Deno.ChildProcess;
  readonly #requests: WritableStreamDefaultWriter<Uint8Array>;
  readonly #answers: AsyncIterator<string>;

  private constructor(python: string, readonly script: string, readonly settings: Record<string, string>) {
    const core = Deno.env.get("OPENBLAS_CORETYPE") ?? blasCore();
    this.#child = new Deno.Command(python, {
      args: ["-B", fileURLToPath(new URL(`peers/${script}`, import.meta.url))],
      env: { ...core && { OPENBLAS_CORETYPE: core }, ...settings },
      stdin: "piped",
      stdout: "piped",
    }).spawn();
    this.#requests = this.#child.stdin.getWriter();
    this.#answers = createInterface({ input: Readable.from(this.#child.stdout) })[Symbol.asyncIterator]();
  }

  /** One peer for each of the settings, or none if no Python has the module. */
  static async start(script: string, module: string, ...settings: Record<string, string>[]): Promise<Peer[]> {
    const python = await pythonWith(module);
    return python ? settings.map((env) => new Peer(python, script, env)) : [];
  }

  async ask<T>(task: string, request: object = {}): Promise<T> {
    await this.#requests.write(new TextEncoder().encode(`${toJson({ task, ...request })}\n`));
    const { done, value } = await this.#answers.next();
    if (done) throw new Error(`Cannot go on: ${this.script} ended without an answer to "${task}".`);
    return JSON.parse(value);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#requests.close().catch(() => {});
    await this.#child.status;
  }
}
