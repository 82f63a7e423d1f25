/** The fields and conditions that rewriting adds to a problem. */
import { LIMITS } from "../../core/limits.ts";
import { refuse } from "../../core/wording.ts";
import { field, number, sub } from "../../expression/build.ts";
import { differentiate } from "../../expression/differentiate.ts";
import type { Expression } from "../../expression/types.ts";
import { freshName, isSame } from "../functionals.ts";
import type { Condition, Model, Pin, Place } from "../model.ts";

export class Additions {
  readonly fields: string[] = [];
  readonly equations: Condition[] = [];
  readonly initial: Condition[] = [];
  readonly boundary: Model["boundary"][number][] = [];
  readonly pins: Pin[] = [];
  /** The user's statement that is being rewritten. Messages about what is added name it. */
  key = "fields";
  readonly #made: { purpose: string; of: readonly Expression[]; result: Expression }[] = [];

  constructor(readonly model: Model) {}

  /** All share one term, after the user's. */
  condition(left: Expression, right: Expression = number(0)): Condition {
    return { key: this.key, left, right, term: this.model.terms.length };
  }

  /** What `make` gives, unless it has been made for this purpose and these expressions already. */
  once(purpose: string, of: readonly Expression[], make: () => Expression): Expression {
    const known = this.#made.find((other) => other.purpose === purpose && other.of.every((e, i) => isSame(e, of[i])));
    return (known ?? this.#made[this.#made.push({ purpose, of, result: make() }) - 1]).result;
  }

  /** A new field, which does not vary along `constant`. No user's name can take the form of its name. */
  field(purpose: string, constant: readonly string[] = []): Expression {
    const name = freshName(`(${purpose})`, (name) => this.fields.includes(name));
    if (this.fields.push(name) > LIMITS.fields) {
      refuse(
        this.key,
        `the problem's integrals and held values need more than ${LIMITS.fields} hidden fields. Sum them within one.`,
      );
    }
    this.keepConstant(field(name), constant);
    return field(name);
  }

  keepConstant(e: Expression, coordinates: readonly string[]): void {
    for (const coordinate of coordinates) this.equations.push(this.condition(differentiate(e, coordinate)));
  }

  /** A condition of the auxiliary field `owner` on a part of the boundary. */
  on(place: Omit<Place, "owner">, owner: Expression, condition: Condition): void {
    const name = owner.kind === "field" ? owner.name : "";
    this.boundary.push({ place: { ...place, owner: name }, conditions: [condition] });
  }

  /** `own`, an auxiliary field, equals `e` where some coordinates of space have these values. */
  equate(own: Expression, e: Expression, at: ReadonlyMap<string, number>): void {
    const { coordinates, box, inside } = this.model, [[coordinate, value]] = at;
    const side = at.size === 1 && inside.length === 0 ? box[coordinates.indexOf(coordinate)].indexOf(value) : -1;
    const condition = this.condition(sub(own, e));
    if (side < 0) this.pins.push({ at: coordinates.map((name) => at.get(name)), conditions: [condition] });
    else this.on(faceOf(coordinate, side as 0 | 1), own, condition);
  }
}

export function faceOf(coordinate: string, side: 0 | 1): Place {
  return { text: `an end of ${coordinate}`, on: { kind: "face", coordinate, side }, narrowed: [] };
}
