import { assert, assertAlmostEquals, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { parseHTML } from "linkedom";
// @ts-types="@types/papaparse"
import Papa from "papaparse";
import { join } from "node:path";
import { readSolution } from "../scripts/files/solution_file.ts";
import { keptResult, runPath } from "../scripts/suite/kept.ts";
import { reportCsv } from "../scripts/suite/report_csv.ts";
import { reportText } from "../scripts/suite/report_text.ts";
import { rowsOf } from "../scripts/suite/request.ts";
import { runJob } from "../scripts/suite/run_job.ts";
import { ended, ROOT, testInFolder } from "./support/command.ts";

const DECAY = `
problem: { domain: { t: [0, 1] }, where: { k: 1 }, equations: u_t = -k*u, initial: u = 1, exact: { u: exp(-k*t) } }
set: { threads: 1, blocks: 2 }
`;

/** The only programs that it can find are those in `folder`, so it never reaches a real Slurm. */
function suite(folder: string, ...args: string[]) {
  return ended(new Deno.Command(Deno.execPath(), {
    args: ["run", "-qA", "-c", `${ROOT}deno.json`, `${ROOT}scripts/hlconc.ts`, "suite", ...args],
    cwd: folder,
    env: { NO_COLOR: "1", HLCONC_CWD: "", PATH: folder },
    stdout: "piped",
    stderr: "piped",
  }).spawn());
}

function records(text: string) {
  return Papa.parse<Record<string, string>>(text, { header: true, skipEmptyLines: true }).data;
}

async function rowsIn(folder: string, text: string) {
  const source = join(folder, "mine.yaml");
  await Deno.writeTextFile(source, text);
  return await rowsOf({ source, protocol: "default", filters: [], options: {} });
}

testInFolder("a sweep reports true errors, marks a failed run, keeps text as text, and goes on", async (folder) => {
  const hostile = `=1+1 <script>alert("it's")</script>`, out = join(folder, "runs", "suites");
  const rows = await rowsIn(
    folder,
    `${DECAY}title: <b>Decay</b>\ngrid: 11\nstudies:
    ${JSON.stringify(hostile)}: { sweep: { k: [1, 3, 2] }, set: { tolerance: 1e-4 }, figures: { k: 2 } }`,
  );
  // A folder in place of its solution makes the second run fail.
  const obstacle = join(runPath(out, rows[1].job), "solution.json");
  await Deno.mkdir(obstacle, { recursive: true });
  const first = await suite(folder, "mine.yaml");
  assertEquals(first.code, 3, first.err);
  assertMatch(first.out, /^3 +FAILED$/m);

  const table = records(await Deno.readTextFile(join(out, "mine.results.csv")));
  assertEquals(table.map(({ k, block }) => `${k} ${block}`), ["1 1", "1 2", "1 all", "3 ", "2 1", "2 2", "2 all"]);
  assertEquals(table[0].study, `'${hostile}`);
  const t = Array.from({ length: 11 }, (_, i) => i / 20), exact = t.map((t) => Math.exp(-2 * t));
  const found = (await readSolution(join(out, table[4].folder))).evaluate("u", { t });
  const l2 = Math.hypot(...exact.map((u, i) => found[i] - u)) / Math.hypot(...exact);
  assert(l2 < 1e-4);
  assertAlmostEquals(Number(table[4].l2), l2, 1e-12);

  const page = await Deno.readTextFile(join(out, "mine.report.html")),
    { document } = parseHTML(page) as unknown as {
      document: { querySelectorAll(query: string): { textContent: string }[] };
    };
  assertEquals(document.querySelectorAll("script, b, link, [src]").length, 0);
  assertEquals(document.querySelectorAll("h2")[0].textContent, `<b>Decay</b>: ${hostile}`);
  assertEquals(document.querySelectorAll("body > svg").length, 4);
  assertEquals(page.match(/href="(?!#|data:)/g), null);

  await Deno.remove(obstacle);
  const second = await suite(folder, "mine.yaml");
  assertEquals(second.code, 0, second.err);
  assertStringIncludes(second.err, "2 kept, 1 to do");
  assertEquals(records(await Deno.readTextFile(join(out, "mine.results.csv"))).slice(0, 3), table.slice(0, 3));
});

testInFolder("a run that is stopped between blocks goes on from its checkpoint", async (folder) => {
  const [{ job }] = await rowsIn(folder, DECAY), stop = new AbortController(), trained = new Set<number>();
  await runJob(folder, job, { signal: stop.signal, onProgress: ({ block }) => block > 1 && stop.abort() });
  assertEquals(await keptResult(folder, job), { status: "missing", cause: "it has begun, and not ended" });
  const result = await runJob(folder, job, { onProgress: ({ block }) => trained.add(block) });
  assert(result.status === "done" && result.whole.errors!.u.l2 < 1e-6 && !trained.has(1));

  await Deno.writeTextFile(join(runPath(folder, job), `result-${job.resultKey}.json`), '{"format":1,"res');
  assertEquals((await keptResult(folder, job)).status, "missing");
  assertEquals(await runJob(folder, job, { onProgress: () => assert(false, "the solution is kept") }), result);
});

testInFolder("the wave's table has v, the paper's u with credit, what differs, and the slope", async (folder) => {
  const [row] = await rowsIn(
    folder,
    `problem: wave\npaper: headline\ngrid: 20
set: { t: [0, 2], blocks: 1, method: adam-lbfgs, hidden: [5, 5], points: 40, iterations: 30, threads: 1 }`,
  );
  const entries = [{ ...row, result: await runJob(folder, row.job) }], text = reportText(entries);
  assertMatch(text, /u l2 +paper +u linf +paper +v l2 +v linf +loss +slope/);
  assertMatch(text, /0 to 2 +\S+ +1\.09e-2 +\S+ +2\.85e-2/);
  for (const words of ["in 0 of 1 block", "hidden 5,5 (paper: 90,90,10)", "Qian"]) assertStringIncludes(text, words);

  const [u, v] = records(reportCsv(entries)), { report } = await readSolution(runPath(folder, row.job));
  assertEquals([u.paper_l2, v.field, v.paper_l2], ["0.0109", "v", ""]);
  // At the least-squares slope, what is left over has no trend in the loss.
  const moments = report.blocks[0].history.flatMap(({ loss, l2 }) => l2 ? [[Math.log(loss), Math.log(l2)]] : []);
  const middle = moments.reduce((sum, [x]) => sum + x, 0) / moments.length;
  assert(moments.length > 10);
  assertAlmostEquals(moments.reduce((sum, [x, y]) => sum + (x - middle) * (y - Number(u.slope) * x), 0), 0, 1e-9);
});

testInFolder("bad input ends with status 2 and the cause, and writes nothing", async (folder) => {
  for (
    const [line, words] of [
      ["haet", 'Did you mean "heat"?'],
      ["heat --protocl paper", "Did you mean --protocol?"],
      ["heat --filter points=7", "selects nothing"],
      ["heat --slurm", "there is no sbatch"],
      ["--collect", "nothing was submitted"],
    ]
  ) {
    const { code, out, err } = await suite(folder, ...line.split(" "));
    assertEquals([code, out], [2, ""], line);
    assertStringIncludes(err, words);
  }
  assertEquals([...Deno.readDirSync(folder)], []);
});

testInFolder("a job script runs its task from any path, and --collect names the others", async (folder) => {
  const out = `it's $HOME <a> "b"`;
  // In place of Slurm: it notes its options, and runs the second task alone.
  const sbatch =
    `#!/bin/sh\n[ "$1" = --version ] && exit\necho "$2" > option\nSLURM_ARRAY_TASK_ID=1 /bin/sh "$3" && echo 7`;
  await Deno.writeTextFile(join(folder, "sbatch"), sbatch, { mode: 0o755 });
  await rowsIn(folder, `${DECAY}sweep: { k: [1, 2, 3] }`);
  const sent = await suite(folder, "mine.yaml", "--slurm", "--sbatch", "time=5", "--filter", "k=2,3", "--out", out);
  assertStringIncludes(sent.out, "Submitted job 7 with 2 tasks", sent.err);
  assertStringIncludes(await Deno.readTextFile(join(folder, out, "slurm/1/job.sh")), "#SBATCH --array=0-1\n");
  assertEquals(await Deno.readTextFile(join(folder, out, "slurm/1/option")), "--time=5\n");
  const collected = await suite(folder, "--collect", "--out", out);
  assertEquals([collected.code, collected.err.match(/missing: .*/g)], [3, ["missing: mine sweep k=2"]]);
  assertMatch(collected.out, /^3 .* converged$/m);
});
