/** Writes a run in the saved format, which docs/command-line.md describes. */
import { asMarched, type Block, type Run } from "../run.ts";
import { writeNetwork } from "./blocks.ts";
import { digestOf, type Section, sectionOf, writeSection } from "./section.ts";

/** The version that is written, and the newest that can be read. */
export const FORMAT = 3;

/** The sections of one solution. */
export interface Sections {
  /** Whatever else stands at the top of the file, apart from the checksum. */
  readonly header: Section;
  readonly problem: Section;
  /** Without `blocks`: each block holds its own report. */
  readonly report: Section;
  readonly blocks: readonly Section[];
}

// A long march is saved after each block, and neither its problem nor its earlier blocks change.
const written = new WeakMap<object, Section>();

function once(source: object, value: () => object): Section {
  if (!written.has(source)) written.set(source, writeSection(value()));
  return written.get(source)!;
}

function writeFields({ network, error }: Pick<Block, "network" | "error">): object {
  return { network: writeNetwork(network), error: error.map(writeNetwork) };
}

function writeBlock(block: Block): object {
  const { further, finished, notes, report } = block;
  return { report, finished, notes, ...writeFields(block), ...further && { further: further.map(writeFields) } };
}

export function sectionsOf(run: Run): Sections {
  const { problem, report, blocks } = asMarched(run);
  return {
    header: sectionOf({ format: FORMAT }),
    problem: once(problem, () => problem),
    report: writeSection({ ...report, blocks: undefined }),
    blocks: blocks.map((block) => once(block, () => writeBlock(block))),
  };
}

export function checksumOf({ header, problem, report, blocks }: Sections): string {
  return digestOf([header, problem, report, ...blocks].map(({ digest }) => digest).join(""));
}

/** The text of `solution.json` in pieces, with a line for each section. */
export function savedText(run: Run): string[] {
  const sections = sectionsOf(run), { problem, report, blocks } = sections;
  return [
    `{"format": ${FORMAT}, "checksum": "${checksumOf(sections)}",\n`,
    `"problem": ${problem.text},\n"report": ${report.text},\n"blocks": [\n`,
    ...blocks.map(({ text }, i) => i + 1 < blocks.length ? `${text},\n` : `${text}\n]}\n`),
  ];
}
