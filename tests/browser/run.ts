/**
 * Exports the paper's heat solution and runs it in headless Chromium, on a page that has only stock TensorFlow.js.
 * CHROMIUM names the browser if it is not `chromium` on the PATH.
 */
import { assertEquals } from "@std/assert";
import { join } from "node:path";
import process from "node:process";
import { rms } from "../../lib/numerics/vectors.ts";
import { Solution } from "../../mod.ts";
import { randomVector } from "../plain_network.ts";
import { hlconc } from "../support/command.ts";

const SOLVES = ["--tolerance 1e-8", "--tolerance 1e-3 --hidden 300,20 --activations tanh,tanh"];
const BACKENDS = ["cpu", "wasm", "webgl"], POINTS = 2000, TOLERANCE = 1e-4, PATIENCE_MS = 300_000;

/** For each backend, the model's values or what went wrong. */
type Results = Record<string, number[] | string>;

function filesIn(folder: string): Map<string, string | URL> {
  const packaged = (name: string, file: string) => new URL(import.meta.resolve(`npm:@tensorflow/${name}/dist/${file}`));
  const wasm = ["tf-backend-wasm.min.js", "tfjs-backend-wasm.wasm", "tfjs-backend-wasm-simd.wasm"];
  return new Map<string, string | URL>([
    ["page.html", new URL("page.html", import.meta.url)],
    ["tf.min.js", packaged("tfjs@^4.22.0", "tf.min.js")],
    ...wasm.map((name) => [name, packaged("tfjs-backend-wasm@^4.22.0", name)] as const),
    ...["model.json", "weights.bin"].map((name) => [name, join(folder, "tfjs", name)] as const),
  ]);
}

function startBrowser(url: string, profile: string): Deno.ChildProcess {
  const name = Deno.env.get("CHROMIUM") ?? "chromium";
  const args = [
    "--headless",
    "--no-first-run",
    `--user-data-dir=${profile}`,
    // WebGL in software, for machines with no graphics card.
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    // It needs nothing but the page.
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ...process.getuid?.() === 0 ? ["--no-sandbox"] : [],
    url,
  ];
  try {
    return new Deno.Command(name, { args, stdin: "null", stdout: "null", stderr: "null" }).spawn();
  } catch (cause) {
    throw new Error(`Cannot start "${name}": install it (apt-get install chromium), or set CHROMIUM.`, { cause });
  }
}

async function inBrowser(folder: string, points: number[][]): Promise<Results> {
  const files = filesIn(folder), { promise, resolve, reject } = Promise.withResolvers<Results>();
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const name = new URL(request.url).pathname.slice(1), file = files.get(name);
    if (name === "task.json") return Response.json({ backends: BACKENDS, points });
    if (name === "results") resolve(await request.json());
    const type = { html: "text/html", js: "text/javascript", wasm: "application/wasm" }[name.split(".").at(-1)!];
    const headers = { "content-type": type ?? "application/octet-stream" };
    return file ? new Response(await Deno.readFile(file), { headers }) : new Response(null, { status: 204 });
  });
  await using browser = startBrowser(`http://127.0.0.1:${server.addr.port}/page.html`, join(folder, "profile"));
  browser.status.then(({ code }) => reject(new Error(`Chromium ended with status ${code} before the page did.`)));
  const timer = setTimeout(() => reject(new Error("The page gave no answer.")), PATIENCE_MS);
  return await promise.finally(() => clearTimeout(timer));
}

/** The number of backends on which the model is within the tolerance. */
async function check(folder: string, flags: string): Promise<number> {
  for (const line of [`solve heat --out . ${flags}`, "export ."]) {
    const { code, err } = await hlconc(folder, line);
    assertEquals(code, 0, err);
  }
  const solution = Solution.fromJSON(await Deno.readTextFile(join(folder, "solution.json")));
  const x = randomVector(POINTS, 1, 0, 1), t = randomVector(POINTS, 2, 0, 10), truth = solution.evaluate("u", { x, t });
  const results = await inBrowser(folder, Array.from(x, (x, p) => [x, t[p]]));
  return BACKENDS.filter((backend) => {
    const values = results[backend], name = `${solution.report.blocks[0].activations} on ${backend}`;
    if (typeof values === "string") return console.log(`${name}: ${values}`);
    // JSON has turned NaN into null.
    const size = rms(truth), error = truth.map((value, p) => Math.abs((values[p] ?? NaN) - value) / size);
    console.log(`${name}: l2 ${rms(error).toExponential(1)}, l∞ ${Math.max(...error).toExponential(1)}`);
    return Math.max(...error) <= TOLERANCE;
  }).length;
}

let passed = 0;
for (const flags of SOLVES) {
  const folder = await Deno.makeTempDir();
  // Chromium's child processes may still be writing to the profile.
  passed += await check(folder, flags).finally(() => Deno.remove(folder, { recursive: true }).catch(() => {}));
}
const failed = SOLVES.length * BACKENDS.length - passed;
console.log(`${passed} passed, ${failed} failed`);
Deno.exitCode = failed > 0 ? 1 : 0;
