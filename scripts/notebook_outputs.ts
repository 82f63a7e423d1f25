/** Judges what an executed notebook shows, and makes it fit to commit. */

type Text = string | readonly string[];

interface Output {
  readonly output_type: "stream" | "display_data" | "execute_result" | "error";
  readonly text?: Text;
  readonly data?: Readonly<Record<string, Text>>;
  readonly ename?: string;
  readonly evalue?: string;
}

interface Cell {
  readonly cell_type: "code" | "markdown" | "raw";
  readonly source: Text;
  readonly outputs?: readonly Output[];
  readonly metadata: object;
}

/** The part of the notebook format that is read. */
export interface Notebook {
  readonly cells: readonly Cell[];
  readonly metadata: object;
}

const MOST_BYTES = 500_000;

function joined(text: Text = ""): string {
  return [text].flat().join("");
}

function faultOf({ output_type, text, data = {}, ename, evalue }: Output, root: string): string | undefined {
  if (output_type === "error") return `${ename}: ${evalue}`;
  const shown = [text, ...Object.values(data)].map(joined).join("\n");
  if (shown.includes(`${root}/`)) return "its output holds a path of this machine";
  return /No picture: [^<]*/.exec(shown)?.[0];
}

/** The first cell that failed, since later ones fail for lack of it; and a size too large to commit. */
export function faultsOf(notebook: Notebook, root: string): string[] {
  const faults = notebook.cells.flatMap(({ source, outputs = [] }, i) =>
    outputs.flatMap((output) => faultOf(output, root) ?? []).map((fault) =>
      `Cell ${i + 1}: ${fault}\n${joined(source)}`
    )
  );
  const bytes = JSON.stringify(notebook).length;
  return [
    ...faults.slice(0, 1),
    ...bytes > MOST_BYTES ? [`It has ${bytes} bytes, and the limit is ${MOST_BYTES}.`] : [],
  ];
}

/** A figure comes both as SVG and as HTML, which more viewers show. */
function once(output: Output): Output {
  const { "image/svg+xml": _, ...data } = output.data ?? {};
  return "text/html" in data ? { ...output, data } : output;
}

/** Without time stamps and the empty places of progress bars, and for the kernel that `deno jupyter --install` makes. */
export function tidied(notebook: Notebook): Notebook {
  const isShown = ({ data }: Output): boolean => !data || Object.values(data).some(joined);
  return {
    ...notebook,
    cells: notebook.cells.map((cell) => ({
      ...cell,
      metadata: {},
      ...cell.outputs && { outputs: cell.outputs.filter(isShown).map(once) },
    })),
    metadata: { ...notebook.metadata, kernelspec: { display_name: "Deno", language: "typescript", name: "deno" } },
  };
}
