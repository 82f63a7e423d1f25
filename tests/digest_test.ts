/** A saved solution's digests are SHA-256, whichever of the two implementations makes them. */
import { createHash } from "node:crypto";
import { assertEquals } from "@std/assert";
import { digestOf } from "../lib/solution/saved/section.ts";

Deno.test("a digest is the same before and after a long text", () => {
  const short = ["", "abc", "ν = 0.1 𝜋 \ud800"];
  for (const text of [...short, "0.25,".repeat(400_000), ...short]) {
    assertEquals(digestOf(text), createHash("sha256").update(text).digest("hex"));
  }
});
