import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { assertClose } from "./plain_network.ts";
import { ended, hlconc, ROOT, startDeno, testInFolder } from "./support/command.ts";
import { DISK, madeUp, ROD } from "./support/made_up.ts";

/** Knows nothing of hlconc. */
const STOCK = `import * as tf from "@tensorflow/tfjs";
const json = JSON.parse(Deno.readTextFileSync("tfjs/model.json"));
const model = tf.loadGraphModelSync([json, Deno.readFileSync("tfjs/weights.bin").buffer]);
console.log(JSON.stringify([model.metadata.fields, [...model.predict(tf.tensor2d([[0.5, 1.5], [1, 3]])).dataSync()]]));`;

testInFolder("export writes a model that stock TensorFlow.js loads, and replaces none unasked", async (folder) => {
  const solution = madeUp(ROD, [1, 2, 4]);
  await Deno.writeTextFile(`${folder}/solution.json`, JSON.stringify(solution));
  const { code, out, err } = await hlconc(folder, "export . --threads 1");
  assertEquals(code, 0, err);
  assertMatch(out, /u {2}l2 \d\.\de-[78] {2}l∞ \d\.\de-[67]/);

  await Deno.writeTextFile(`${folder}/stock.js`, STOCK);
  const stock = await ended(startDeno(folder, ["run", "-qR", "-c", `${ROOT}deno.json`, "stock.js"]));
  const [fields, values] = JSON.parse(stock.out);
  assertEquals(fields, ["u"]);
  assertClose(values, solution.evaluate("u", { x: [0.5, 1], t: [1.5, 3] }), 1e-5);

  for (const [line, cause] of [["", "Add --force"], ["--out stock.js", "it is a file"], ["--tolerance x", "above 0"]]) {
    const refused = await hlconc(folder, `export solution.json ${line}`);
    assertEquals([refused.code, refused.out], [2, ""]);
    assertStringIncludes(refused.err, cause);
  }
});

testInFolder("a model beyond the tolerance is written, with status 3 and warnings", async (folder) => {
  await Deno.writeTextFile(`${folder}/solution.json`, JSON.stringify(madeUp(DISK)));
  await Deno.writeTextFile(`${folder}/model.json`, "old");
  const { code, err } = await hlconc(folder, "export solution.json --out . --force --tolerance 1e-9 --threads 1");
  assertEquals(code, 3, err);
  assertStringIncludes(err, "float32 does not hold u to 1.0e-9");
  assertStringIncludes(err, "not the region");
  assertEquals(JSON.parse(await Deno.readTextFile(`${folder}/model.json`)).userDefinedMetadata.withinTolerance, false);
});
