/** What all the patches of one step share. */
import { type Shape, shapeOf } from "../../patches/shape.ts";
import type { Box } from "../../patches/tree.ts";
import type { Model } from "../../problem/model.ts";
import type { Step } from "../step.ts";
import { type Form, type Forms, formsOf } from "./forms.ts";
import type { PseudoStep } from "./homotopy.ts";

export interface Layout {
  readonly model: Model;
  /** The model's, or those of an easier problem. */
  readonly equations: Model["equations"];
  readonly forms: Forms;
  /** The step's box. */
  readonly box: Box;
  /** With the degree of the estimate, which is above that of the fit. */
  readonly shape: Shape;
  /** Gauss points along an axis of that degree. */
  readonly count: number;
  /** The residuals at the step's start, if there is time. */
  readonly start?: Form;
  /** The step in pseudo-time that a steady problem is taking, if any. */
  readonly pseudoStep?: PseudoStep;
}

/** Gauss points an axis beyond the estimate's degree, by the number of coordinates. On a line they cost next to nothing. */
const SPARE_POINTS = [8, 2, 1];

/** The degree of a fit, and what a degree in time counts for in it. */
export interface Resolution {
  readonly degree: number;
  readonly timeWeight?: number;
}

export function layoutOf({ model, span, starts }: Step, { degree, timeWeight }: Resolution): Layout {
  const forms = formsOf(model), dimensions = model.coordinates.length;
  return {
    ...{ model, equations: model.equations, forms, box: span ? model.box.with(-1, span) : model.box },
    shape: shapeOf({ dimensions, degree: degree + 2, fields: model.fields.length, timeWeight }),
    count: degree + 2 + SPARE_POINTS[dimensions - 1],
    start: span && (starts.at(-1)!.state ? forms.handed : forms.initial),
  };
}
