/**
 * The state of an unfinished solve, in a folder: a file for the problem, and one for the blocks that each save adds, so
 * that late saves cost no more than early ones. Files are named by their content and never change. Each names the one
 * before it and `head.json` names the last, so renaming that one file moves from one whole state to the next.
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

/** Blocks share a file up to this many characters, which keeps it far below the limit on what can be read. */
const FILE_LENGTH = 2 ** 24;

/** One file of the chain. */
interface Link {
  readonly sections: readonly Section[];
  readonly name: string;
}

/** The sections for the file that starts at `all[start]`. The problem, which never changes, has one to itself. */
function nextFile(all: readonly Section[], start: number): Section[] {
  let end = start + 1, length = all[start].text.length;
  while (start > 0 && end < all.length && (length += all[end].text.length) <= FILE_LENGTH) end++;
  return all.slice(start, end);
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
    const chain: Link[] = [];
    let count = 0;
    for (const link of this.#chain) {
      if (link.sections.some(({ digest }, i) => digest !== all[count + i]?.digest)) break;
      chain.push(link);
      count += link.sections.length;
    }
    const kept = chain.length;
    const before = this.#chain.length > 0 ? this.#chain.slice(kept).map(({ name }) => name) : await this.#ownFiles();
    while (count < all.length) {
      const sections = nextFile(all, count), previous = chain.at(-1)?.name ?? null;
      count += sections.length;
      const digest = digestOf([FORMAT, previous, ...sections.map(({ digest }) => digest)].join());
      const name = `${previous ? `block-${count - 1}` : "problem"}-${digest.slice(0, 16)}.json`;
      const contents = sections.map(({ text }) => text).join(",\n");
      await writeAtomic(join(this.path, name), `{"previous":${JSON.stringify(previous)},"contents":[${contents}]}\n`);
      chain.push({ sections, name });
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
      contents.push(saved.format === 1 ? [part.content] : part.contents);
      name = part.previous;
    }
    const [problem, ...blocks] = contents.reverse().flat();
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
