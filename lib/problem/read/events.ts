/** Reads a problem's `events`. */
import { counted, listed, member, quote, refuse } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { call, isNumber } from "../../expression/build.ts";
import { parseLevels, parseRelation } from "../../expression/parse/parse.ts";
import { type Expression, suffixOf } from "../../expression/types.ts";
import { leaves } from "../../expression/walk.ts";
import { conditionsOf, type MarchEvent, type Model, orderOf, timesBy } from "../model.ts";
import { dependenceOf } from "../points.ts";
import type { Formula, Problem, ProblemEvent, Schedule } from "../problem.ts";
import { split } from "./complex.ts";
import { type Context, itemsOf } from "./conditions.ts";
import { checkDerivatives, readConstant, written } from "./names.ts";

/** The statements that say which fields have a state to reset. */
type Reading = Context & Pick<Model, "equations" | "boundary" | "pins">;

/** So that three tenths are 0.3, as a break or another event at that time is. */
export const tidied = (time: number): number => Number(time.toPrecision(15));

const isSchedule = (at: ProblemEvent["at"]): at is Schedule => typeof at === "object" && !Array.isArray(at);

function scheduled(schedule: Schedule, key: string, { scope, box }: Reading): number[] {
  const [first, last] = box.at(-1)!;
  const read = (name: keyof Schedule, usual: number): number =>
    readConstant(schedule[name] ?? usual, scope, member(key, name));
  const from = read("from", first), every = read("every", 0), until = read("until", Math.max(last, from));
  if (!(every > 0)) refuse(member(key, "every"), `it is ${every}. Give the time between two firings, above 0.`);
  if (until < from) refuse(key, `it ends at ${until}, before it starts at ${from}. Exchange from and until.`);
  const skipped = Math.max(Math.floor((first - from) / every), 0);
  const count = Math.round((Math.min(until, last) - from) / every) + 1 - skipped;
  if (count > LIMITS.eventTimes) {
    refuse(key, `it has ${counted(count, "time")}, and the limit is ${counted(LIMITS.eventTimes, "time")}.`);
  }
  const times = Array.from({ length: count }, (_, i) => tidied(from + (skipped + i) * every));
  return times.filter((time) => time <= tidied(until));
}

/** Times outside the domain are kept out, and not refused: a solve may be resumed to a later end. */
function readTimes(at: NonNullable<ProblemEvent["at"]>, key: string, reading: Reading): number[] {
  const [first, last] = reading.box.at(-1)!;
  const times = isSchedule(at)
    ? scheduled(at, key, reading)
    : itemsOf<Formula>(at, key).map(([time, key]) => tidied(readConstant(time, reading.scope, key)));
  times.sort((a, b) => a - b);
  const twice = times.find((time, i) => time === times[i - 1]);
  if (twice !== undefined) refuse(key, `it has the time ${twice} twice. Keep one, or write a second event.`);
  return times.map((time) => time === tidied(first) ? first : time).filter((time) => time >= first && time <= last);
}

const spaceIn = (e: Expression, { made }: Reading): string[] => dependenceOf(e, made).filter((name) => name !== "t");

const orderIn = (reading: Reading, name: string): number => orderOf(conditionsOf(reading), name, "t");

function readLevel(text: string, key: string, reading: Reading): Expression {
  const { scope, made, coordinates, box } = reading;
  const [re, im] = split(parseLevels(text, scope, key).reduce((a, b) => call("max", a, b)), key);
  if (!isNumber(im, 0)) refuse(key, "complex values have no order. Compare their re, im or abs.");
  const level = made.settled(re, key), [varying] = leaves(level).filter((leaf) => spaceIn(leaf, reading).length > 0);
  checkDerivatives([level], key);
  if (level.kind === "number") refuse(key, `${quote(text)} never changes. Compare a field, or t.`);
  if (varying) {
    const space = spaceIn(varying, reading), name = written(varying);
    const place = space.map((x) => `${x} = ${box[coordinates.indexOf(x)][0]}`).join(", ");
    const advice = varying.kind === "symbol"
      ? "Leave it out."
      : `Hold it, as in ${name}(${place}), or take integral(${name}).`;
    refuse(key, `${name} depends on ${listed(space)}, and an event fires everywhere at once. ${advice}`);
  }
  for (const leaf of leaves(level).filter((leaf) => leaf.kind === "field")) {
    const most = coordinates.length > 1 ? 1 : Math.max(orderIn(reading, leaf.name), 1);
    if (timesBy(leaf, "t") <= most) continue;
    refuse(key, `${written(leaf)} is of too high an order in time. Give it a field and an equation of its own.`);
  }
  return level;
}

function checkReset({ key, left, right }: MarchEvent["resets"][number], text: string, reading: Reading): void {
  const { fields, coordinates } = reading;
  if (left.kind !== "field" || !fields.includes(left.name) || left.by.length > timesBy(left, "t")) {
    refuse(
      key,
      `${quote(text)} is no field, so it cannot be reset. Put one of ${listed(fields, "or")} alone on the left. To ` +
        "switch a constant k, list it in fields, with the equation k_t = 0 and an initial value.",
    );
  }
  if (left.by.length >= orderIn(reading, left.name)) {
    refuse(
      key,
      `the equations fix ${written(left)} at every moment, since they hold no ${left.name}${
        suffixOf(`${left.by}t`)
      }. ` +
        "Reset what it follows from.",
    );
  }
  const stray = spaceIn(right, reading).filter((name) => !spaceIn(left, reading).includes(name));
  if (stray.length > 0) {
    refuse(key, `${left.name} does not depend on ${listed(stray)}, and its new value does. Hold or integrate that.`);
  }
  const spare = coordinates.length > 1 ? 0 : 1;
  for (const leaf of leaves(right).filter((leaf) => leaf.kind === "field")) {
    if (timesBy(leaf, "t") < Math.max(orderIn(reading, leaf.name), 1) + spare) continue;
    refuse(key, `${written(leaf)} is of too high an order in time. Write what its equation gives for it.`);
  }
  checkDerivatives([right], key);
}

function readResets(text: string, key: string, reading: Reading): MarchEvent["resets"] {
  const { scope, made, fields } = reading;
  if (!text.includes("=")) {
    refuse(key, `${quote(text)} is no action. Write "stop", or a new value such as "${fields[0]} = 0".`);
  }
  const { sides, texts, signs } = parseRelation(text, scope, key);
  if (signs.join() !== "=") {
    refuse(key, `${quote(text)} is not one new value. Write "field = value", and several as a list.`);
  }
  const [lefts, rights] = sides.map((side) => split(side, key).map((part) => made.settled(part, key)));
  const isReal = isNumber(lefts[1], 0);
  if (isReal && !isNumber(rights[1], 0)) refuse(key, "it gives a real field a complex value. Take re(…) of the value.");
  const resets = lefts.slice(0, isReal ? 1 : 2).map((left, k) => ({ key, left, right: rights[k] }));
  for (const reset of resets) checkReset(reset, texts[0], reading);
  return resets;
}

function readEvent({ when, at, then }: ProblemEvent, index: number, reading: Reading): MarchEvent {
  const key = member("events", index), actions = itemsOf(then, member(key, "then"));
  if ((when === undefined) === (at === undefined)) {
    refuse(key, `it has ${when ? "both when and at" : "neither when nor at"}. Give it a condition, or set times.`);
  }
  const isStop = (text: string): boolean => text.trim().toLowerCase() === "stop";
  const resets = actions.flatMap(([text, key]) => isStop(text) ? [] : readResets(text, key, reading));
  const names = resets.flatMap(({ left }) => leaves(left).map(written));
  const twice = names.findIndex((name, i) => names.indexOf(name) < i);
  if (twice >= 0) {
    refuse(resets[twice].key, `${names[twice]} has a new value already, and all are set at once. Keep one.`);
  }
  const times = at === undefined ? undefined : readTimes(at, member(key, "at"), reading);
  const held = leaves(resets.map(({ right }) => right)).find((leaf) =>
    leaf.kind === "field" && reading.made.functionals.has(leaf.name)
  );
  if (held && times?.[0] === reading.box.at(-1)![0]) {
    refuse(key, `${written(held)} is not yet known at the first time. Put that firing into initial.`);
  }
  const trigger = times ? { times } : { level: readLevel(when!, member(key, "when"), reading) };
  return { key, index, ...trigger, resets, stops: actions.some(([text]) => isStop(text)) };
}

export function readEvents({ events }: Problem, reading: Reading): MarchEvent[] {
  if (!events?.length) return [];
  if (!reading.coordinates.includes("t")) refuse("events", "they act as time is marched. Add t to the domain.");
  let times = 0;
  return events.map((own, index) => {
    const event = readEvent(own, index, reading);
    if ((times += event.times?.length ?? 0) > LIMITS.eventTimes) {
      refuse("events", `together they have more than ${counted(LIMITS.eventTimes, "set time")}.`);
    }
    return event;
  });
}
