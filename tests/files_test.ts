import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { join, win32 } from "node:path";
import { InputError } from "../lib/core/errors.ts";
import { isLeftover, writeAtomic } from "../scripts/files/atomic.ts";
import { missingFolders } from "../scripts/files/folder.ts";
import { userPath } from "../scripts/files/paths.ts";
import { readProblem } from "../scripts/files/problem_file.ts";
import { decodeText, readText } from "../scripts/files/text.ts";
import { parseYaml } from "../scripts/files/yaml.ts";

function testInFolder(name: string, files: Record<string, string>, run: (folder: string) => Promise<void>) {
  Deno.test(name, async () => {
    const folder = await Deno.makeTempDir();
    try {
      for (const [file, text] of Object.entries(files)) await Deno.writeTextFile(join(folder, file), text);
      await run(folder);
    } finally {
      await Deno.remove(folder, { recursive: true });
    }
  });
}

Deno.test("text decodes the same from every encoding and line end", () => {
  const text = "# 20 °C\nu = x²\n";
  for (const end of ["\n", "\r\n", "\r", "\r\r\n"]) {
    const saved = text.replaceAll("\n", end), forms = [Buffer.from(saved, "latin1")];
    for (const marked of [saved, `\ufeff${saved}`]) {
      forms.push(Buffer.from(marked), Buffer.from(marked, "utf16le"), Buffer.from(marked, "utf16le").swap16());
    }
    for (const bytes of forms) assertEquals(decodeText(bytes, "a", { exact: true }), text);
  }
  assertThrows(() => decodeText(Buffer.from("a: 1\n\xe1: 2", "latin1"), "a", { exact: true }), InputError, "line 2");
  assertThrows(() => decodeText(Buffer.from("PK\x03\x04"), "a.xlsx"), InputError, "Save it as CSV");
  assertThrows(() => decodeText(new Uint8Array(8), "a.bin"), InputError, "not text");
});

testInFolder("a missing file, a folder and an oversized file are refused", { big: "123456" }, async (folder) => {
  await assertRejects(() => readText(join(folder, "none"), 9), InputError, "no such file");
  await assertRejects(() => readText(folder, 1e6), InputError, "it is a folder");
  await assertRejects(() => readText(join(folder, "big"), 5), InputError, "6 bytes");
  assertEquals(await readText(join(folder, "big"), 6), "123456");
});

Deno.test("the search for missing folders ends on a drive that does not exist", async () => {
  const windows = { exists: () => Promise.resolve(false), dirname: win32.dirname };
  assertEquals(await missingFolders("Q:\\runs\\a", windows), ["Q:\\runs\\a", "Q:\\runs", "Q:\\"]);
});

Deno.test("YAML and JSON values stay what the user meant", () => {
  const expected = { y: "n", on: "no", tolerance: 0.000001, u: "min(x, y)" };
  assertEquals(parseYaml("y: n\non: no\ntolerance: 1e-6\nu: min(x, y)", "a"), expected);
  assertEquals(parseYaml("{\u00a0y: n, on: no, tolerance: 1E-6, u: “min(x, y)” }", "a"), expected);
  assertEquals(parseYaml(`// a note\n${JSON.stringify(expected, null, "\t")}`, "a"), expected);
  assertEquals(parseYaml("a: [010, -010, '010', x = 010]", "a"), { a: [10, -10, "010", "x = 010"] });
  assertEquals(Object.entries(parseYaml("__proto__: { a: 1 }\nconstructor: 2", "a") as object), [["__proto__", {
    a: 1,
  }], ["constructor", 2]]);
});

Deno.test("mistakes in YAML are refused with their line and cause", () => {
  const doubling = Array.from({ length: 40 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]`).join("\n");
  for (
    const [text, message] of [
      ["# nothing\n", "it is empty"],
      ["a: 1\nb: 2\na: 3", "line 3: duplicated"],
      ['{\n"a": 1,\n"a": 2\n}', "duplicated"],
      ["a:\n\tb: 1", "Indent with spaces"],
      ["a:\n  b: 1\n\tc: 2", "line 3"],
      ["a: b: c", "Line up the keys"],
      ["a: 1\nb: { all: u = min(x, y) }", 'line 2: inside { } or [ ], a comma cuts the expression after "u = min(x"'],
      ["a: [u = max(0, x), u_t = 0]", "line 1: inside { } or [ ], a comma cuts"],
      ["a: { p: min(x, y), q: max(x, y) }", "line 1: inside { } or [ ], a comma cuts"],
      ["a: { nu: 0,01 }", 'a comma cuts "0,01"'],
      ["a: { nu:1 }", "needs a space after its colon"],
      [`a0: &a0 [1]\n${doubling}`, "aliases add more than the limit"],
      ["a: &a [*a]", "contains itself"],
      ["[".repeat(20000), "Cannot read"],
    ]
  ) assertThrows(() => parseYaml(text, "a.yaml"), InputError, message);
});

testInFolder("a problem's data and tables are read from beside it", {
  "p.yaml": `
domain: { x: [0, 1], t: [0, 1] }
fields: [u, v]
where: { k: 2, __proto__: { table: start.csv }, inlet: { table: log.csv, column: flow } }
data: data.csv`,
  "data.csv": "t;X;u;v\n0,5;1;;3\n1;0;2;4\n1;;;\n",
  "start.csv": "x,T\n0,20\n0.5,\n1,30\n",
  "log.csv": "Time (s),level,Flow\n0,1,5\n1,2,6\n",
  "vague.yaml": "domain: { t: [0, 1] }\nwhere: { q: { table: log.csv } }",
  "absent.yaml": "domain: { t: [0, 1] }\ndata: log.csv",
  "list.yaml": "- 1",
}, async (folder) => {
  const problem = await readProblem(join(folder, "p.yaml"));
  assertEquals<unknown>(problem.data, [{ x: 1, t: 0.5, v: 3 }, { x: 0, t: 1, u: 2, v: 4 }]);
  assertEquals<unknown>(Object.entries(problem.where!), [
    ["k", 2],
    ["__proto__", { table: [{ x: 0, T: 20 }, { x: 1, T: 30 }], column: "T", over: "x" }],
    ["inlet", { table: [{ t: 0, flow: 5 }, { t: 1, flow: 6 }], column: "flow", over: "t" }],
  ]);
  await assertRejects(() => readProblem(join(folder, "vague.yaml")), InputError, 'set "column"');
  await assertRejects(() => readProblem(join(folder, "absent.yaml")), InputError, 'no values of "u"');
  await assertRejects(() => readProblem(join(folder, "list.yaml")), InputError, "holds a list");
});

Deno.test("a built-in problem is read by name, and a misspelt name gets the list", async () => {
  assert("t" in (await readProblem("klein-gordon")).domain);
  await assertRejects(() => readProblem("haet"), InputError, "built-in problems are heat");
});

testInFolder("a write that fails leaves the old file whole and nothing else", { "a.txt": "old" }, async (folder) => {
  const path = join(folder, "a.txt"), names = () => [...Deno.readDirSync(folder)].map(({ name }) => name);
  function* fillsTheDisk() {
    yield "half";
    assertEquals(names().filter(isLeftover).length, 1);
    throw new Error("No space left on device (os error 28)");
  }
  await assertRejects(() => writeAtomic(path, fillsTheDisk()), Error, "the disk is full");
  assertEquals([await Deno.readTextFile(path), names()], ["old", ["a.txt"]]);
  await assertRejects(() => writeAtomic(join(path, "b.txt"), ""), InputError, "is a file, not a folder");
  await writeAtomic(path, ["n", new TextEncoder().encode("ew")]);
  assertEquals([await Deno.readTextFile(path), names()], ["new", ["a.txt"]]);
  await writeAtomic(join(folder, "new", "b.txt"), "π");
  assertEquals(await Deno.readTextFile(join(folder, "new", "b.txt")), "π");
});

testInFolder("a relative path means the user's folder, in a task or not", {}, async (temporary) => {
  const root = await Deno.realPath(temporary), below = join(root, "a b"), script = join(root, "show.ts");
  const tasks = { show: 'HLCONC_CWD="$INIT_CWD" deno run --allow-env show.ts' };
  await writeAtomic(join(root, "deno.json"), JSON.stringify({ tasks }));
  await writeAtomic(
    script,
    `import { userPath } from "${import.meta.resolve("../scripts/files/paths.ts")}"; console.log(userPath("p"));`,
  );
  await Deno.mkdir(below);
  async function show(args: string[], env: Record<string, string>) {
    const { INIT_CWD: _, ...inherited } = Deno.env.toObject();
    const { stdout } = await new Deno.Command(Deno.execPath(), {
      args,
      cwd: below,
      clearEnv: true,
      env: { ...inherited, ...env },
    }).output();
    return new TextDecoder().decode(stdout).trim();
  }
  assertEquals(await show(["task", "show"], {}), join(below, "p"));
  assertEquals(await show(["run", "--allow-env", script], { INIT_CWD: root }), join(below, "p"));
  assertEquals(userPath("../q", below), join(root, "q"));
});
