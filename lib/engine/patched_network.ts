export { patchedNetwork } from "../network.ts";
