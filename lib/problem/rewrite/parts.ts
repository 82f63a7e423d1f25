/** Parts as one problem: each field has one equation, which is its part's where it lives and holds it at zero elsewhere. */
import { counted, listed, member, quote, refuse, suggest } from "../../core/errors.ts";
import { call, field, number, sub, sum } from "../../expression/build.ts";
import { evaluate } from "../../expression/evaluate.ts";
import { gated } from "../../expression/switches.ts";
import type { Expression } from "../../expression/types.ts";
import { leaves } from "../../expression/walk.ts";
import type { Condition } from "../../geometry/region.ts";
import { pointName } from "../check/finite.ts";
import { axesOf } from "../coordinates.ts";
import { fieldsIn, type Model, orderOf, type Part } from "../model.ts";
import { boundaryPieces, sampleInterior } from "../points.ts";
import type { Problem } from "../problem.ts";
import { equationItems } from "../read/conditions.ts";
import type { Met, Piece } from "../read/parts.ts";
import { meetingsOf } from "./meetings.ts";

const SAMPLES = 16_384;

/** Refuses parts that are empty, overlap or leave a gap, as far as a sample shows. */
function checkCover(model: Model, pieces: readonly Piece[]): void {
  const points = sampleInterior(model, { count: SAMPLES, seed: 0 }), [{ length }] = points.values();
  const levels = pieces.map(({ level }) => evaluate(level, points, length));
  pieces.forEach(({ name }, i) => {
    const key = member("parts", name);
    if (!levels[i].some((level) => level < 0)) {
      refuse(key, "no point of the region is seen in it. Check its shape against the domain.");
    }
    for (let j = 0; j < i; j++) {
      const shared = levels[i].findIndex((level, p) => level < 0 && levels[j][p] < 0);
      if (shared >= 0) {
        refuse(
          key,
          `it overlaps ${pieces[j].name}, as at ${pointName(model, points, shared)}. Narrow one, or make it the rest.`,
        );
      }
    }
  });
  const bare = levels[0].findIndex((_, p) => levels.every((own) => own[p] > 0));
  if (bare >= 0) refuse("parts", `none holds ${pointName(model, points, bare)}. Widen one, or add one that is "rest".`);
}

/** The indices of the statements that some equations rest on: their own, and those of their fluxes. */
function statementsFor({ equations, fluxForm: { statements, fluxes } }: Model, own: readonly Condition[]): Set<number> {
  const defined = statements.length - equations.length, names = [...fluxes.keys()].slice(0, defined);
  const found = new Set(own.map((equation) => defined + equations.indexOf(equation)));
  for (const index of found) {
    for (const leaf of leaves(statements[index])) {
      if (leaf.kind === "field" && names.includes(leaf.name)) found.add(names.indexOf(leaf.name));
    }
  }
  return found;
}

/** Its equations are in the order of its fields: each goes to the free one that it differentiates most. */
function partOf(piece: Piece, keys: readonly string[], model: Model): Part {
  const left = model.equations.filter(({ key }) => keys.includes(key)), key = member("equations", piece.name);
  const fields = model.fields.filter((name) => orderOf(left, name, "t") >= 0), used = statementsFor(model, left);
  if (left.length === 0) refuse("equations", `the part ${piece.name} has none. Give them under its name.`);
  if (left.length !== fields.length) {
    refuse(
      key,
      `it has ${counted(left.length, "equation")} for ${counted(fields.length, "field")} (${
        listed(fields)
      }). Give one for each field that they hold.`,
    );
  }
  const gain = (equation: Condition, name: string): number =>
    model.coordinates.reduce((all, x) => all + (x === "t" ? 100 : 1) * orderOf([equation], name, x), 0);
  const choices = left.flatMap((equation) => fields.map((name) => ({ equation, name, gain: gain(equation, name) })));
  const chosen = new Map<string, Condition>();
  for (const { equation, name } of choices.sort((a, b) => b.gain - a.gain)) {
    if (!chosen.has(name) && ![...chosen.values()].includes(equation)) chosen.set(name, equation);
  }
  const foreign = [...model.fluxForm.statements.keys()].filter((index) => !used.has(index));
  return { ...piece, fields, equations: fields.map((name) => chosen.get(name)!), foreign };
}

/** The parts in which all the fields of a condition live. */
export const homesOf = (condition: Condition, parts: readonly Part[]): Part[] =>
  parts.filter((part) =>
    fieldsIn(condition).every(({ name }) =>
      part.fields.includes(name) || !parts.some(({ fields }) => fields.includes(name))
    )
  );

/** Each condition holds only where its fields live. */
function narrowed({ boundary }: Model, parts: readonly Part[]): Model["boundary"] {
  return boundary.flatMap(({ place, conditions }) =>
    [...Map.groupBy(conditions, (own) => String(homesOf(own, parts).map(({ name }) => name))).values()].map((own) => {
      const homes = homesOf(own[0], parts);
      if (homes.length === 0 || homes.length === parts.length) return { place: { ...place }, conditions: own };
      const level = homes.map(({ level }) => level).reduce((a, b) => call("min", a, b));
      return { place: { ...place, narrowed: [...place.narrowed, level] }, conditions: own };
    })
  );
}

export function withParts(
  model: Model,
  { problem, pieces, met }: { problem: Problem; pieces: readonly Piece[]; met: readonly Met[] },
): Model {
  const { fields, equations, fluxForm } = model, items = equationItems(problem), names = pieces.map(({ name }) => name);
  const stray = items.find(([, , part]) => !names.includes(part!))?.[2];
  if (stray) refuse("equations", `${quote(stray)} is not a part. ${suggest(stray, names)}`);
  if (
    model.data.length > 0 || model.eigenvalue || model.reduced.size > 0 || model.singular ||
    model.events.some(({ index }) => index === undefined)
  ) {
    refuse(
      "parts",
      "they cannot go with data, an eigenvalue, fields of fewer coordinates, or delta at a moment or a point. Write one equation, with if(…) in its coefficients.",
    );
  }
  checkCover(model, pieces);
  const parts = pieces.map((piece) =>
    partOf(piece, items.flatMap(([, key, part]) => part === piece.name ? key : []), model)
  );
  const equationOf = (part: Part, name: string): Condition | undefined => part.equations[part.fields.indexOf(name)];
  const whereLives = (name: string, e: Expression): Expression =>
    sum(parts.filter((part) => part.fields.includes(name)).map(({ indicator }) => gated(indicator, e)));
  const joined = fields.map((name): Condition => {
    const first = parts.flatMap((part) => equationOf(part, name) ?? [])[0] ??
      refuse("fields", `no equation holds ${name}. Use or remove it.`);
    const still = field(name, "t".repeat(Math.max(orderOf(equations, name, "t"), 0)));
    const terms = parts.map((part) => {
      const own = equationOf(part, name);
      return gated(part.indicator, own ? sub(own.left, own.right) : still);
    });
    return { ...first, left: sum(terms), right: number(0) };
  });
  const masked = <T extends Pick<Condition, "key" | "left" | "right">>(own: T): T =>
    own.left.kind === "field"
      ? { ...own, right: whereLives(own.left.name, own.right) }
      : refuse(own.key, 'with parts, each is a formula for one field, such as "u = 0".');
  const statementOf = (part: Part, name: string): Expression =>
    fluxForm.statements[fluxForm.statements.length - equations.length + equations.indexOf(equationOf(part, name)!)];
  return {
    ...{ ...model, parts, equations: joined, fluxForm: { ...fluxForm, stored: undefined } },
    meetings: meetingsOf(model, { parts, met, statementOf }),
    initial: model.initial.map(masked),
    events: model.events.map((own) => ({ ...own, resets: own.resets.map(masked) })),
    boundary: narrowed(model, parts),
    exact: new Map([...model.exact].map(([name, e]) => [name, whereLives(name, e)])),
  };
}

/** One part as a problem by itself, for its checks. Its meetings stand as a wall on which its fields are given. */
export function partAlone(model: Model, part: Part): Model {
  const { name, level, fields, equations } = part,
    isOwn = (own: Condition): boolean =>
      homesOf(own, model.parts).includes(part) || homesOf(own, model.parts).length === 0;
  const space = model.coordinates.filter((x) => x !== "t");
  const given = fields.flatMap((own) => {
    const count = Math.ceil(Math.max(...space.map((x) => orderOf(equations, own, x))) / 2);
    return new Array<Condition>(count).fill({ ...equations[0], left: field(own), right: number(0) });
  });
  const alone = {
    ...model,
    fields,
    equations,
    parts: [part],
    meetings: [],
    inside: [...model.inside, { name, level }],
  };
  // An axis needs no condition.
  const axes = axesOf(model).map((on) => ({ place: { text: "an axis", on, narrowed: [] }, conditions: given }));
  const all = [...model.boundary, ...axes],
    bordering = boundaryPieces({ ...alone, boundary: all }).map(({ place }) => place);
  const outer = all.filter(({ place }) => bordering.includes(place))
    .map(({ place, conditions }) => ({ place, conditions: conditions.filter(isOwn) }));
  return {
    ...alone,
    initial: model.initial.filter(isOwn),
    boundary: [
      ...outer.filter(({ conditions }) => conditions.length > 0),
      { place: { text: name, on: { kind: "inside", name }, narrowed: [] }, conditions: given },
    ],
  };
}
