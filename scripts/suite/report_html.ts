/** The report as one HTML page that needs no other file and runs no script. */
import { escaped } from "../../lib/solution/report.ts";
import { studyCharts } from "./charts.ts";
import { galleriesOf, type Gallery } from "./figures.ts";
import { creditOf } from "./paper.ts";
import type { Entry } from "./result.ts";
import { isByBlock, notesOf, prefaceOf, studiesOf, type Table, tableOf } from "./table.ts";

const STYLE = `
:root { color-scheme: light dark; }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 76rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #8886; }
p, li { max-width: 60rem; overflow-wrap: anywhere; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: 0.15rem 0.6rem; text-align: left; white-space: nowrap; }
tbody { border-top: 1px solid #8888; }
.quoted { background: #8882; font-style: italic; }
.failed, .missing { background: #d55e0033; font-weight: 600; }
svg { margin: 0.5rem 0.5rem 0 0; vertical-align: top; }
summary { cursor: pointer; }`;

const KEY =
  "l2 is the root mean square of the error and linf its largest value, both over the root mean square of the " +
  "exact field. Where no exact field is given, the solver's estimate stands in, with ? if it is only a guess. The slope " +
  "is that of log(error) against log(loss) along training.";

function tag(name: string, text: string): string {
  return `<${name}>${escaped(text)}</${name}>`;
}

function tableHtml({ columns, runs }: Table): string {
  const row = (cells: readonly string[], name: string): string =>
    `<tr>${
      cells.map((text, j) => `<${name}${columns[j].quoted ? ' class="quoted"' : ""}>${escaped(text)}</${name}>`).join(
        "",
      )
    }</tr>`;
  const head = `<thead>${row(columns.map(({ heading }) => heading), "th")}</thead>`;
  const bodies = runs.map(({ entry, rows }) =>
    `<tbody class="${entry.result.status}">${rows.map((cells) => row(cells, "td")).join("\n")}</tbody>`
  );
  return `<div class="scroll"><table>${head}\n${bodies.join("\n")}</table></div>`;
}

function galleryHtml({ title, figures, faults }: Gallery): string {
  return [tag("h3", title), ...figures.map(({ svg }) => svg), ...faults.map((fault) => tag("p", fault))].join("\n");
}

function titleOf([{ suite, study }]: readonly Entry[]): string {
  return `${suite.title}: ${study.name}`;
}

async function studyHtml(entries: readonly Entry[], index: number, folder: string): Promise<string> {
  const hidesBlocks = !isByBlock(entries) && entries.some(({ result }) => result.status === "done" && result.blocks[1]);
  return [
    `<h2 id="study-${index}">${escaped(titleOf(entries))}</h2>`,
    ...prefaceOf(entries).map((text) => tag("p", text)),
    tableHtml(tableOf(entries)),
    ...hidesBlocks ? [`<details><summary>Each block</summary>${tableHtml(tableOf(entries, true))}</details>`] : [],
    `<ul>${notesOf(entries).map((note) => tag("li", note)).join("\n")}</ul>`,
    ...studyCharts(entries).map(({ svg }) => svg),
    ...(await galleriesOf(folder, entries)).map(galleryHtml),
  ].join("\n");
}

/** `folder` keeps the runs, and `command` is what makes this report. */
export async function reportHtml(
  entries: readonly Entry[],
  { folder, command }: { folder: string; command: string },
): Promise<string> {
  const studies = studiesOf(entries), sections: string[] = [];
  for (const [i, study] of studies.entries()) sections.push(await studyHtml(study, i, folder));
  const title = [...new Set(entries.map(({ suite }) => suite.title))].join(", ");
  const links = studies.map((study, i) => `<a href="#study-${i}">${escaped(titleOf(study))}</a>`);
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
${tag("title", title)}<style>${STYLE}</style></head><body>
${tag("h1", title)}
<p>Made by ${tag("code", command)}.</p>
${[KEY, ...creditOf(entries)].map((text) => tag("p", text)).join("\n")}
${links.length > 1 ? `<nav>${links.join(" · ")}</nav>` : ""}
${sections.join("\n")}
</body></html>
`;
}
