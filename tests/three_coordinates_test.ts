/** A plane with time, and a solid. */
import { assert, assertEquals, assertRejects } from "@std/assert";
import fc from "fast-check";
import { FactorStore } from "../lib/numerics/wasm/engine.ts";
import { inUse } from "../lib/numerics/wasm/memory.ts";
import { InputError, type Problem, Solution, solve } from "../mod.ts";
import { solvedExactly } from "./support/solved.ts";

const UNIT = { x: [0, 1], y: [0, 1] } as const;

const MEMBRANE: Problem = {
  domain: { ...UNIT, t: [0, 0.7] },
  where: { k: "if(x < 0.5, 1, 1 + 1e-9)", shape: "sin(pi*x)*sin(pi*y)" },
  equations: "u_tt = k*laplace(u)",
  initial: ["u = shape", "u_t = 0"],
  boundary: { all: "u = 0" },
  exact: { u: "shape*cos(sqrt(2)*pi*t)" },
  solver: { blocks: 7 },
};

Deno.test("a set number of blocks is obeyed, and a solve resumed between them has the same bits", async () => {
  const saved: string[] = [], tolerance = 1e-3;
  const whole = await solve(MEMBRANE, { tolerance, onCheckpoint: (part) => void saved.push(JSON.stringify(part)) });
  assert(whole.report.converged && whole.report.errors!.u.l2 < tolerance);
  assertEquals(whole.report.blocks.length, 7);
  const resumed = await solve(MEMBRANE, { tolerance, resume: Solution.fromJSON(saved[3]) });
  assertEquals(resumed.networks.map(({ patches }) => patches), whole.networks.map(({ patches }) => patches));
});

Deno.test("the store knows a factor only by its key, shares none by chance, and frees all", () => {
  const claims = fc.array(fc.tuple(fc.option(fc.nat(5), { nil: undefined }), fc.boolean()), { maxLength: 30 });
  const property = fc.property(claims, (claims) => {
    const before = inUse(),
      store = new FactorStore(),
      held: [number | undefined, ReturnType<typeof store.claim>][] = [];
    const seen = new Set<number>();
    for (const [key, release] of claims) {
      const claim = store.claim(100, key);
      assertEquals(claim.known, key !== undefined && seen.has(key));
      for (const [other, { address }] of held) {
        assertEquals(address === claim.address, key !== undefined && other === key);
      }
      seen.add(key!);
      held.push([key, claim]);
      if (release) held.shift()![1][Symbol.dispose]();
    }
    for (const [, claim] of held) claim[Symbol.dispose]();
    store[Symbol.dispose]();
    assertEquals(inUse(), before);
  });
  fc.assert(property, { seed: 5, numRuns: 100 });
});

Deno.test("Taylor and Green's vortices decay", async () => {
  await solvedExactly({
    domain: { x: [0, 2], y: [0, 1], t: [0, 0.5] },
    fields: ["u", "v", "p"],
    where: { decay: "exp(-0.02*pi^2*t)", U: "decay*sin(pi*x)*cos(pi*y)", V: "-decay*cos(pi*x)*sin(pi*y)" },
    equations: [
      "u_t + u*u_x + v*u_y + p_x = laplace(u)/100",
      "v_t + u*v_x + v*v_y + p_y = laplace(v)/100",
      "u_x + v_y = 0",
    ],
    initial: ["u = U", "v = V"],
    boundary: { all: ["u = U", "v = V"] },
    exact: { u: "U", v: "V", p: "decay^2*(cos(2*pi*x) + cos(2*pi*y))/4" },
  }, 1e-3);
});

Deno.test("a charge beside a ball has its potential within", async () => {
  await solvedExactly({
    domain: { x: [-1, 1], y: [-1, 1], z: [-1, 1] },
    inside: { ball: "x^2 + y^2 + z^2 < 1" },
    where: { charge: "1/sqrt((x - 1.6)^2 + y^2 + z^2)" },
    equations: "laplace(u) = 0",
    boundary: { ball: "u = charge" },
    exact: { u: "charge" },
  }, 1e-3);
});

Deno.test("a problem too large for memory is refused before any fit", async () => {
  const domain = { ...UNIT, z: [0, 1] } as const, fields = Array.from({ length: 60 }, (_, i) => `u${i}`);
  const many = { domain, fields, equations: fields.map((u) => `laplace(${u}) = 1`) };
  await assertRejects(
    () => solve({ ...many, boundary: { all: fields.map((u) => `${u} = 0`) } }),
    InputError,
    "One patch with 60 fields",
  );
  const k = ["x", "y", "z"].map((x) => `if(mod(${x}, 0.1) < 0.05, 1, 3)`).join("*");
  const checkered = { domain, where: { k }, equations: "div(k*grad(u)) = 1", boundary: { all: "u = 0" } };
  await assertRejects(() => solve(checkered), InputError, "too large for memory");
});
