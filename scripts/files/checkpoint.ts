/**
 * The state of an unfinished solve, in a folder: a file for the problem and for each block, so that saving costs the
 * same after every block. Files are named by their content and never change. Each block names the one before it and
 * `head.json` names the last, so renaming that one file moves from one whole state to the next.
 */
import { join } from "node:path";
import { LIMITS } from "../../lib/core/limits.ts";
import { checkFormat, parseSaved } from "../../lib/solution/saved/read.ts";
import { digestOf, isMapping, type Section, unreadable } from "../../lib/solution/saved/section.ts";
import { checksumOf, FORMAT, sectionsOf } from "../../lib/solution/saved/write.ts";
import { runOf, Solution } from "../../lib/solution/solution.ts";
import { isLeftover, writeAtomic } from "./atomic.ts";
import { exists, namesIn } from "./folder.ts";
import { readText } from "./text.ts";

const HEAD = "head.json";
const PART = /^(?:problem|block-\d+)-[0-9a-f]{16}\.json$/;

interface Link {
  readonly section: Section;
  readonly name: string;
}

/** The checkpoint of one run's folder. */
export class Checkpoint {
  readonly path: string;
  /** What `head.json` leads to, if this object wrote it: the problem, then the blocks. */
  #chain: Link[] = [];

  constructor(folder: string) {
    this.path = join(folder, "checkpoint");
  }

  exists(): Promise<boolean> {
    return exists(join(this.path, HEAD));
  }

  /** Writes the blocks that are new. The solver may have gone back, so they can replace earlier ones. */
  async save(solution: Solution): Promise<void> {
    const sections = sectionsOf(runOf(solution)), all = [sections.problem, ...sections.blocks];
    const fresh = all.findIndex(({ digest }, i) => digest !== this.#chain[i]?.section.digest);
    const chain = this.#chain.slice(0, fresh < 0 ? all.length : fresh), kept = chain.length;
    const before = this.#chain.length > 0 ? this.#chain.slice(kept).map(({ name }) => name) : await this.#ownFiles();
    for (const section of all.slice(kept)) {
      const previous = chain.at(-1)?.name ?? null, kind = previous ? `block-${chain.length}` : "problem";
      const name = `${kind}-${digestOf(`${previous}${section.digest}`).slice(0, 16)}.json`;
      await writeAtomic(join(this.path, name), `{"previous":${JSON.stringify(previous)},"content":${section.text}}\n`);
      chain.push({ section, name });
    }
    const head = `"format":${FORMAT},"checksum":"${checksumOf(sections)}","last":"${chain.at(-1)!.name}"`;
    await writeAtomic(join(this.path, HEAD), `{${head},"report":${sections.report.text}}\n`);
    this.#chain = chain;
    const written = new Set(chain.slice(kept).map(({ name }) => name));
    await this.#discard(before.filter((name) => !written.has(name)));
  }

  /** The solution that was saved last. */
  async read(): Promise<Solution> {
    const saved = await this.#parse(HEAD);
    checkFormat(saved);
    const { last, ...head } = saved, contents: unknown[] = [], seen = new Set<string>();
    for (let name = last; name !== null;) {
      if (typeof name !== "string" || !PART.test(name) || seen.has(name)) unreadable("its files have been edited.");
      if (!await exists(join(this.path, name))) unreadable(`its file ${name} is missing.`);
      const part = await this.#parse(name);
      if (!isMapping(part)) unreadable(`its file ${name} has been edited.`);
      seen.add(name);
      contents.push(part.content);
      name = part.previous;
    }
    const [problem, ...blocks] = contents.reverse();
    return Solution.fromJSON({ ...head, problem, blocks });
  }

  /** Removes the checkpoint, its head first. Files that are not its own stay. */
  async remove(): Promise<void> {
    if (await this.exists()) await Deno.remove(join(this.path, HEAD));
    this.#chain = [];
    await this.#discard(await this.#ownFiles());
    await Deno.remove(this.path).catch(() => {});
  }

  async #parse(name: string): Promise<unknown> {
    return parseSaved(await readText(join(this.path, name), LIMITS.fileBytes));
  }

  async #ownFiles(): Promise<string[]> {
    return (await namesIn(this.path)).filter((name) => PART.test(name) || isLeftover(name));
  }

  /** A file that nothing names does no harm, so one that cannot be removed is left. */
  async #discard(names: readonly string[]): Promise<void> {
    for (const name of names) await Deno.remove(join(this.path, name)).catch(() => {});
  }
}
