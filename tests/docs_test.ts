/** The problems and command lines in the README and the docs. `deno test --doc` runs their TypeScript. */
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { cp } from "node:fs/promises";
import manifest from "../deno.json" with { type: "json" };
import { checkProblem } from "../lib/problem/check/check.ts";
import { SOLVER_FLAGS } from "../scripts/commands/flags.ts";
import { exists, namesIn } from "../scripts/files/folder.ts";
import { loadTables } from "../scripts/files/problem_file.ts";
import { parseYaml } from "../scripts/files/yaml.ts";
import { hlconc, ROOT, testInFolder } from "./support/command.ts";

const EXAMPLES = `${ROOT}scripts/examples`, COMMANDS = ["solve", "eval", "plot", "suite", "export"];
const pages = new Map<string, string>();
for (const path of ["README.md", ...(await namesIn(`${ROOT}docs`)).map((name) => `docs/${name}`)]) {
  if (path.endsWith(".md") && await exists(ROOT + path)) pages.set(path, await Deno.readTextFile(ROOT + path));
}

function blocksOf(page: string, language: string): string[] {
  return [...page.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))].map(([, block]) => block);
}

function commandLines(page: string): string[] {
  return blocksOf(page, "sh").flatMap((block) => block.replaceAll("\\\n", " ").split("\n"))
    .map((line) => line.replace(/(^|\s)#.*/, "").trim()).filter(Boolean);
}

Deno.test("the YAML in the docs can be read, and each whole problem passes the check", async (test) => {
  let problems = 0;
  for (const [path, page] of pages) {
    await test.step(path, async () => {
      for (const block of blocksOf(page, "yaml")) {
        const document = parseYaml(block, path) as Record<string, unknown>;
        if (!document.domain || !document.equations) continue;
        checkProblem(await loadTables(document, EXAMPLES));
        problems++;
      }
    });
  }
  assert(problems > 0);
});

Deno.test("each command line in the docs names a task and flags that exist", async () => {
  const helps = new Map(
    await Promise.all(COMMANDS.map(async (name) => [name, (await hlconc(ROOT, `${name} --help`)).out] as const)),
  );
  for (const [path, page] of pages) {
    for (const line of commandLines(page)) {
      const [, name, rest] = /(?:^hlconc|deno\S* task) ([a-z]\S*)([^|&;]*)/.exec(line) ?? [];
      if (!name) continue;
      assert(name in manifest.tasks, `${path}: there is no task ${name}`);
      for (const flag of helps.has(name) && rest.match(/(?<= )--[a-z-]+/g) || []) {
        assert(helps.get(name)!.includes(`\n  ${flag} `), `${path}: ${name} has no flag ${flag}`);
      }
    }
  }
});

testInFolder("the page on the command line has every option, and its commands run", async (folder) => {
  const page = pages.get("docs/command-line.md")!;
  for (const { name } of SOLVER_FLAGS) assertStringIncludes(page, `| \`--${name}\``);
  await cp(EXAMPLES, folder, { recursive: true });
  for (const line of commandLines(page)) {
    const { code, err } = await hlconc(folder, line.replace(/^hlconc /, ""));
    assertEquals(code, 0, `${line}\n${err}`);
  }
});

Deno.test("each link between the pages leads to a file", async () => {
  for (const [path, page] of pages) {
    for (const [, target] of page.replace(/^```.*?^```|`[^`\n]*`/gms, "").matchAll(/\]\(([^):#\s]+)[#)]/g)) {
      assert(await exists(ROOT + path.replace(/[^/]*$/, "") + target), `${path} links to ${target}`);
    }
  }
});
