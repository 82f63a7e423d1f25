export { measureOf } from "./subset.ts";
