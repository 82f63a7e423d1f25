/**
 * Turns WebAssembly text into a binary module. It reads only what kernels are written in: functions and imports of
 * functions, with folded instructions. A general assembler takes longer to load than a small problem takes to solve.
 */
import { encodeBody, type Form, isForm, parse, reject, typeCode, unsigned } from "./encode.ts";
import { MAX_PAGES } from "../memory.ts";

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const SECTIONS = { types: 1, imports: 2, functions: 3, exports: 7, code: 10 };
const FUNCTION = 0, MEMORY = 2, SHARED_WITH_MAXIMUM = 3, SIGNATURE = 0x60, FIRST_PAGES = 16;

interface Func {
  readonly name?: string;
  readonly exported?: string;
  readonly params: number[];
  readonly results: number[];
  readonly locals: number[];
  /** The index of each parameter and local that has a name. */
  readonly variables: Map<string, number>;
  readonly body: Form;
}

const sized = (bytes: readonly number[]): number[] => unsigned(bytes.length).concat(bytes);
const vector = (items: readonly number[][]): number[] => unsigned(items.length).concat(...items);
const text = (quoted: string): number[] => sized([...new TextEncoder().encode(quoted.slice(1, -1))]);

function readFunc(form: string | Form): Func {
  if (!isForm(form, "func")) reject(form, "is not a function");
  const name = typeof form[1] === "string" && form[1][0] === "$" ? form[1] : undefined;
  const lists = { param: [] as number[], result: [] as number[], local: [] as number[] };
  const variables = new Map<string, number>();
  let at = name ? 2 : 1, exported: string | undefined;
  for (; typeof form[at] === "object"; at++) {
    const [kind, ...words] = form[at] as string[];
    if (kind === "export") exported = words[0];
    else if (kind === "param" || kind === "result" || kind === "local") {
      if (variables.has(words[0])) reject(words[0], "is declared twice");
      if (words[0]?.[0] === "$") variables.set(words.shift()!, lists.param.length + lists.local.length);
      lists[kind].push(...words.map(typeCode));
    } else break;
  }
  const { param: params, result: results, local: locals } = lists;
  return { name, exported, params, results, locals, variables, body: form.slice(at) };
}

/** Locals are declared as runs of one type. */
function localRuns(locals: readonly number[]): number[] {
  const starts = locals.flatMap((type, i) => type === locals[i - 1] ? [] : [i]);
  return vector(starts.map((start, i) => [...unsigned((starts[i + 1] ?? locals.length) - start), locals[start]]));
}

/** The module of these imports and functions, which also imports the engine's memory. */
export function toBinary(source: string): Uint8Array {
  const forms = parse(source), imports = forms.filter((form) => isForm(form, "import"));
  const imported = imports.map((form) => readFunc(form[3]));
  const defined = forms.filter((form) => !isForm(form, "import")).map(readFunc), all = [...imported, ...defined];
  const functions = new Map(all.flatMap(({ name }, i) => name ? [[name, i] as const] : []));
  const signatures = all.map(({ params, results }) => [SIGNATURE, ...sized(params), ...sized(results)]);
  const distinct = new Map(signatures.map((bytes) => [String(bytes), bytes])), order = [...distinct.keys()];
  const types = signatures.map((bytes) => unsigned(order.indexOf(String(bytes))));
  const limits = [SHARED_WITH_MAXIMUM, ...unsigned(FIRST_PAGES), ...unsigned(MAX_PAGES)];
  const section = (id: number, items: readonly number[][]): number[] =>
    items.length > 0 ? [id].concat(sized(vector(items))) : [];
  return Uint8Array.from(HEADER.concat(
    section(SECTIONS.types, [...distinct.values()]),
    section(SECTIONS.imports, [
      [...text('"engine"'), ...text('"memory"'), MEMORY, ...limits],
      ...imports.map(([, module, name], i) => [...text(`${module}`), ...text(`${name}`), FUNCTION, ...types[i]]),
    ]),
    section(SECTIONS.functions, types.slice(imported.length)),
    section(
      SECTIONS.exports,
      all.flatMap(({ exported }, i) => exported ? [[...text(exported), FUNCTION, ...unsigned(i)]] : []),
    ),
    section(
      SECTIONS.code,
      defined.map(({ locals, variables, body }) =>
        sized(localRuns(locals).concat(encodeBody(body, { variables, functions })))
      ),
    ),
  ));
}
