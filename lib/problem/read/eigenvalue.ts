/** Reads what an eigenproblem asks for, and refuses one that is not of the form A u = λ B u. */
import { refuse } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { number, sub } from "../../expression/build.ts";
import { evaluate } from "../../expression/evaluate.ts";
import type { Scope } from "../../expression/parse/scope.ts";
import type { Columns, Expression } from "../../expression/types.ts";
import { leaves, nodes, transform } from "../../expression/walk.ts";
import type { Condition } from "../../geometry/region.ts";
import type { Eigenvalue, Model } from "../model.ts";
import type { Problem } from "../problem.ts";
import { readConstant } from "./names.ts";

export function readEigenvalue(
  { name, count = 1, near }: Exclude<Problem["eigenvalue"], string | undefined>,
  scope: Scope,
): Eigenvalue {
  return { name, count, ...near !== undefined && { near: readConstant(near, scope, "eigenvalue.near") } };
}

/** The degree of `e` as a polynomial in the leaves that are `counted`, by its shape; Infinity if it is none. */
function degreeOf(e: Expression, counted: (leaf: Expression) => boolean): number {
  const degrees = new Map<Expression, number>();
  for (const node of nodes(e)) {
    if (node.kind !== "call") {
      degrees.set(node, Number(counted(node)));
      continue;
    }
    const all = node.args.map((arg) => degrees.get(arg)!), most = Math.max(...all), { operation } = node;
    const kept = ["add", "sub", "neg"].includes(operation) || operation === "div" && all[1] === 0 ||
      operation === "gate" && all[0] === 0;
    degrees.set(node, operation === "mul" ? all[0] + all[1] : kept || most === 0 ? most : Infinity);
  }
  return degrees.get(e)!;
}

/** Whether a condition holds for fields of zero, as far as some points show. */
function isHomogeneous({ left, right }: Condition, points: Columns): boolean {
  const rest = transform(sub(left, right), (node) => node.kind === "field" ? number(0) : undefined);
  const values = new Map<string, Float64Array | number>(points);
  for (const leaf of leaves(rest)) if (leaf.kind === "symbol" && !values.has(leaf.name)) values.set(leaf.name, 0.7);
  return evaluate(rest, values, [...points.values()][0].length).every((value) => !value);
}

/** `points` lie in the region. */
export function checkEigenproblem(model: Model, points: Columns): void {
  const { coordinates, equations, boundary, pins, periodic, data, unknowns } = model, { name } = model.eigenvalue!;
  if (coordinates.includes("t")) {
    refuse(
      "eigenvalue",
      `an eigenproblem has no time. Remove t, and write the equation of a mode, with ${name} in it.`,
    );
  }
  if (coordinates.length > LIMITS.patchCoordinates) {
    refuse("eigenvalue", `an eigenproblem can have at most ${LIMITS.patchCoordinates} coordinates.`);
  }
  if (model.complex.length > 0) {
    refuse(
      "complex",
      "an eigenproblem must be real. Write the two parts as real fields; each eigenvalue then comes twice.",
    );
  }
  if (data.length > 0) refuse("data", "an eigenproblem takes no measurements. Remove data or eigenvalue.");
  if (unknowns.length > 0) {
    refuse("unknowns", `an eigenproblem finds ${name} alone. Give the other constants their values in where.`);
  }
  const isEigenvalue = (leaf: Expression): boolean => leaf.kind === "symbol" && leaf.name === name;
  const all = [...equations, ...[...boundary, ...pins, ...periodic].flatMap(({ conditions }) => conditions)];
  const degrees = all.map((condition) => {
    const { key, left, right } = condition, residual = sub(left, right), degree = degreeOf(residual, isEigenvalue);
    if (degree > 1) {
      refuse(
        key,
        `the eigenvalue ${name} enters it nonlinearly, and must be a plain factor. If it stands as ${name}^2, ` +
          `name that square as the eigenvalue; for a polynomial, bring in another field, such as w = ${name}*u.`,
      );
    }
    if (degreeOf(residual, ({ kind }) => kind === "field") > 1) {
      refuse(
        key,
        `an eigenproblem must be linear in its fields, and this is not. Linearise it, or list ${name} under ` +
          "unknowns and add a condition that fixes the amplitude.",
      );
    }
    if (!isHomogeneous(condition, points)) {
      refuse(key, "an eigenproblem must be homogeneous, but this has a term with no field. Remove that term.");
    }
    return degree;
  });
  if (!degrees.includes(1)) refuse("eigenvalue", `no equation or condition uses ${name}. Use it, or correct its name.`);
}
