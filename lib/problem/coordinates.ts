/** Cylindrical and spherical coordinates: their scale factors, their measure, and the faces that are no boundary. */
import { listed, member, quote, refuse } from "../core/errors.ts";
import { call, div, isNumber, mul, number, pow, sum, symbol } from "../expression/build.ts";
import type { Metric } from "../expression/parse/scope.ts";
import { canonical } from "../expression/parse/tokens.ts";
import type { Expression } from "../expression/types.ts";
import { type Face, type Geometry, normalSymbol } from "../geometry/region.ts";
import { PRINTED_DIGITS } from "./tables/rows.ts";

type Frame = Pick<Geometry, "coordinates" | "system" | "stretched">;
type Role = "length" | "radius" | "polar" | "azimuth";

const ROLES: Readonly<Record<"cylindrical" | "spherical", Readonly<Record<string, Role>>>> = {
  cylindrical: { r: "radius", theta: "azimuth", phi: "azimuth", z: "length" },
  spherical: { r: "radius", theta: "polar", phi: "azimuth" },
};

const ZERO = number(0), ONE = number(1), TURN = 2 * Math.PI;

const radiusOf = ({ stretched }: Frame): Expression => stretched?.coordinate === "r" ? stretched.position : symbol("r");

const spaceOf = ({ coordinates }: Frame): string[] => coordinates.filter((name) => name !== "t");

/** What each space coordinate is in its system. Refuses names that the system does not have. */
function rolesOf(frame: Frame): Role[] {
  const { system = "cartesian" } = frame, space = spaceOf(frame);
  if (system === "cartesian") return space.map(() => "length");
  const known = ROLES[system], names = system === "cylindrical" ? "r, theta (or phi) and z" : "r, theta and phi";
  const roles = space.map((name) =>
    Object.hasOwn(known, canonical(name))
      ? known[canonical(name)]
      : refuse(member("domain", name), `${system} coordinates are ${names}, and time is t. Rename ${quote(name)}.`)
  );
  if (!roles.includes("radius")) refuse("coordinates", `${system} coordinates need a radius. Add r to the domain.`);
  if (new Set(roles).size < roles.length) {
    refuse("domain", `${listed(space.filter((_, k) => roles[k] === "azimuth"))} name the same angle. Keep one.`);
  }
  return roles;
}

/** The sine of the polar angle. Where that is absent, the azimuth runs round the equator. */
function sineOf(frame: Frame): Expression {
  const polar = spaceOf(frame)[rolesOf(frame).indexOf("polar")];
  return polar === undefined ? ONE : call("sin", symbol(polar));
}

export function metricOf(frame: Frame): Metric {
  const space = spaceOf(frame), roles = rolesOf(frame), sine = sineOf(frame), radius = radiusOf(frame);
  const lengths = { length: ONE, radius: ONE, polar: radius, azimuth: mul(radius, sine) };
  const scales = roles.map((role) => lengths[role]);
  const spreading = roles.map((role, k) => {
    if (role === "radius") return div(number(frame.system === "spherical" ? 2 : 1), radius);
    return role === "polar" ? div(call("cos", symbol(space[k])), sine) : ZERO;
  });
  // The geometry knows the normal in the box of coordinates, and angles shear it.
  const slopes = space.map((name, k) => div(symbol(normalSymbol(name)), scales[k]));
  const isPlain = scales.every((scale) => isNumber(scale, 1));
  const stretch = isPlain ? ONE : call("sqrt", sum(slopes.map((slope) => pow(slope, number(2)))));
  const isAmbiguous = frame.system === undefined && space.includes("r");
  return { scales, spreading, stretch, normal: slopes.map((slope) => div(slope, stretch)), isAmbiguous };
}

/**
 * The measure for each unit of these coordinates. An absent angle is swept along with the polar angle if there is one,
 * and otherwise with the radius, so that integrals along all the coordinates in turn make the integral over the region.
 */
export function measureAlong(frame: Frame, over: readonly string[]): Expression {
  const space = spaceOf(frame), roles = rolesOf(frame), factors = [...metricOf(frame).scales];
  const { stretched } = frame, radius = radiusOf(frame), axis = space.indexOf(stretched?.coordinate ?? "");
  if (axis >= 0) factors[axis] = div(factors[axis], stretched!.rate);
  if (roles.includes("radius")) {
    const carrier = roles.indexOf(roles.includes("polar") ? "polar" : "radius");
    const sweep = (length: Expression): Expression => factors[carrier] = mul(factors[carrier], length);
    if (frame.system === "spherical" && !roles.includes("polar")) sweep(mul(number(2), radius));
    if (!roles.includes("azimuth")) sweep(mul(number(TURN), mul(radius, sineOf(frame))));
  }
  return factors.filter((_, k) => over.includes(space[k])).reduce(mul, ONE);
}

type Extent = Frame & Pick<Geometry, "box">;

/** Refuses a negative radius, and angles that are not in radians. */
export function checkRanges(extent: Extent): void {
  rolesOf(extent).forEach((role, k) => {
    const [low, high] = extent.box[k],
      key = member("domain", extent.coordinates[k]),
      slack = PRINTED_DIGITS * (high - low);
    if (role === "radius" && low < 0) {
      refuse(key, `a radius is not negative, and this starts at ${low}. Start it at 0.`);
    }
    if (role === "polar" && (low < 0 || high > Math.PI + slack)) {
      refuse(key, "the angle from the pole lies between 0 and pi. Give it in radians; the azimuth is phi.");
    }
    if (role === "azimuth" && high - low > TURN + slack) {
      refuse(key, "it is more than a full turn. Give it in radians.");
    }
  });
}

/** The faces of the box that are an axis or the centre. They lie within the body, and need no condition. */
export function axesOf(extent: Extent): Face[] {
  return rolesOf(extent).flatMap((role, k) => {
    const ends = extent.box[k], centres = role === "radius" ? [0] : role === "polar" ? [0, Math.PI] : [];
    return ([0, 1] as const)
      .filter((side) => Math.abs(ends[side] - centres[side]) <= (side === 0 ? 0 : PRINTED_DIGITS * (ends[1] - ends[0])))
      .map((side): Face => ({ kind: "face", coordinate: extent.coordinates[k], side }));
  });
}

/** The azimuth, if it makes a full turn. */
export function fullTurnOf(extent: Extent): string | undefined {
  const axis = rolesOf(extent).indexOf("azimuth"), [low, high] = extent.box[axis] ?? [];
  return axis >= 0 && high - low >= TURN * (1 - PRINTED_DIGITS) ? extent.coordinates[axis] : undefined;
}
