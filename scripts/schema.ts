/** Prints the JSON Schema of problem files. */
import { problemSchema } from "../lib/problem/schema.ts";

console.log(JSON.stringify(problemSchema(), null, 2));
