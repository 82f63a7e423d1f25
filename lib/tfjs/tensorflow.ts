/**
 * TensorFlow.js itself. It is named here and not in the import map, because `deno task` downloads every package of that
 * map before it runs anything, and this one is 300 MB.
 */
export * from "npm:@tensorflow/tfjs@^4.22.0";
