import { assert, assertEquals, assertRejects } from "@std/assert";
import { cp } from "node:fs/promises";
import { join } from "node:path";
import { InputError } from "../lib/core/errors.ts";
import { runOf } from "../lib/solution/solution.ts";
import { Checkpoint } from "../scripts/files/checkpoint.ts";
import { CheckpointPacer } from "../scripts/files/checkpoint_pacer.ts";
import { namesIn } from "../scripts/files/folder.ts";
import { RunFolder } from "../scripts/files/run_folder.ts";
import { readRun, readSolution } from "../scripts/files/solution_file.ts";
import { ROOT, testInFolder } from "./support/command.ts";
import { madeUpBlock, ROD, solutionFrom } from "./support/made_up.ts";

const [a, b, c] = [1, 2, 3].map((t) => madeUpBlock(ROD, [t, t + 1], t)), other = madeUpBlock(ROD, [2, 3], 9);

testInFolder("a checkpoint follows a solver that goes forward and back, and keeps nothing stale", async (folder) => {
  let checkpoint = new Checkpoint(folder);
  for (const blocks of [[a], [a, b], [a, b, c], [a, other, c], [a], [a], undefined, [a, b], [a]]) {
    if (!blocks) checkpoint = new Checkpoint(folder);
    else {
      const solution = solutionFrom(ROD, blocks);
      await checkpoint.save(solution);
      assertEquals(runOf((await readRun(folder))!), runOf(solution));
      const texts = (await namesIn(checkpoint.path)).map((name) => Deno.readTextFileSync(join(checkpoint.path, name)));
      assertEquals(texts.join().match(/"finished"/g)!.length, blocks.length);
    }
  }
});

testInFolder("saving a block writes no earlier block again", async (folder) => {
  const checkpoint = new Checkpoint(folder);
  for (const blocks of [[a], [a, b]]) await checkpoint.save(solutionFrom(ROD, blocks));
  const paths = (await namesIn(checkpoint.path)).filter((name) => name !== "head.json").map((name) =>
    join(checkpoint.path, name)
  );
  for (const path of paths) await Deno.utime(path, 1000, 1000);
  await checkpoint.save(solutionFrom(ROD, [a, b, c]));
  assertEquals(paths.map((path) => Deno.statSync(path).mtime!.getTime()), [1e6, 1e6, 1e6]);
});

testInFolder("the blocks of one save share a file", async (folder) => {
  const checkpoint = new Checkpoint(folder);
  await checkpoint.save(solutionFrom(ROD, [a, b, c]));
  assertEquals((await namesIn(checkpoint.path)).map((name) => name.replace(/-\w{16}/, "")).sort(), [
    "block-3.json",
    "head.json",
    "problem.json",
  ]);
});

testInFolder("a checkpoint of format 1 can be saved to", async (folder) => {
  await cp(`${ROOT}tests/fixtures/format_1/checkpoint`, join(folder, "checkpoint"), { recursive: true });
  const checkpoint = new Checkpoint(folder), old = await checkpoint.read();
  await checkpoint.save(old);
  assertEquals(runOf(await checkpoint.read()), runOf(old));
  assertEquals((await namesIn(checkpoint.path)).length, 3);
});

Deno.test("states that come quickly are held back, and the newest is saved if the work fails", async () => {
  const saved: number[] = [], pacer = new CheckpointPacer<number>(async (state) => void await saved.push(state), 1e6);
  await pacer.during(() => pacer.offer(0));
  const work = async () => {
    for (const state of [1, 2, 3]) await pacer.offer(state);
    assertEquals(saved, []);
    throw new Error("lost");
  };
  await assertRejects(() => pacer.during(work), Error, "lost");
  assertEquals(saved, [3]);
});

Deno.test("a state that is held back is saved with no further offer, and a failure reaches the next one", async () => {
  const { promise, resolve } = Promise.withResolvers<number>();
  const pacer = new CheckpointPacer<number>((state) => (resolve(state), Promise.reject(new Error("full"))), 20);
  await pacer.offer(1).catch(() => {});
  assertEquals(await promise, 1);
  await assertRejects(() => pacer.offer(2), Error, "full");
});

testInFolder("a disk that fills at any write of a save leaves the state before it", async (folder) => {
  const before = solutionFrom(ROD, [a, b]), after = solutionFrom(ROD, [a, other, c]), { write } = Deno.FsFile.prototype;
  for (const allowed of [0, 1]) {
    const checkpoint = new Checkpoint(folder);
    await checkpoint.save(before);
    let writes = 0;
    Deno.FsFile.prototype.write = function (bytes) {
      return writes++ < allowed ? write.call(this, bytes) : Promise.reject(new Error("No space left on device"));
    };
    try {
      await assertRejects(() => checkpoint.save(after), Error, "the disk is full");
    } finally {
      Deno.FsFile.prototype.write = write;
    }
    assertEquals(runOf((await readRun(folder))!), runOf(before));
  }
});

testInFolder("a damaged checkpoint is refused with its path", async (folder) => {
  const checkpoint = new Checkpoint(folder);
  await checkpoint.save(solutionFrom(ROD, [a, b]));
  await assertRejects(() => readSolution(join(folder, "solution.json")), InputError, "has not ended");
  const path = join(checkpoint.path, (await namesIn(checkpoint.path)).find((name) => name.startsWith("block-2"))!);
  const text = await Deno.readTextFile(path);
  for (
    const [damaged, message] of [
      [text.slice(0, 200), "truncated"],
      [text.replace('"finished":true', '"finished":false'), "checksum"],
      [text.replace(/problem-\w+/, "../problem"), "edited"],
    ]
  ) {
    await Deno.writeTextFile(path, damaged);
    const error = await assertRejects(() => readSolution(folder), InputError, message);
    assert(error.message.includes(checkpoint.path));
  }
  await Deno.remove(path);
  await assertRejects(() => readSolution(folder), InputError, "is missing");
});

testInFolder("a folder has one writer, and ends with the result and the user's own files alone", async (folder) => {
  const path = join(folder, "new", "run");
  {
    await using _first = await RunFolder.claim(path);
    assertEquals(await RunFolder.claim(path), undefined);
  }
  assertEquals(await namesIn(folder), []);
  {
    await using run = (await RunFolder.claim(path))!;
    await run.checkpoint.save(solutionFrom(ROD, [a]));
    for (const name of ["notes.txt", ".solution.json.0123abcd.tmp"]) await Deno.writeTextFile(join(path, name), "");
    await run.finish(solutionFrom(ROD, [a, b, c]));
  }
  assertEquals((await namesIn(path)).sort(), ["notes.txt", "report.json", "solution.json"]);
});
