// The wasm backend of TensorFlow.js, kept out of the import map for the reason in lib/tfjs/tensorflow.ts.
export * from "npm:@tensorflow/tfjs-backend-wasm@^4.22.0";
