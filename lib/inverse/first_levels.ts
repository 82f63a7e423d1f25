/** The constants at which unknown functions start. A user gives no guess for them, and their units can be any. */
import { mean, norm, rms } from "../core/vectors.ts";
import { sizesOf } from "../fit/patches/sizes.ts";
import type { TiedFit, Unknown } from "./tied_fit.ts";

/** The powers of ten that are tried for a coefficient, the likeliest first. */
const POWERS = Array.from({ length: 25 }, (_, i) => (i % 2 ? -1 : 1) * Math.ceil(i / 2));
/** A less likely level must lower the misfit by this factor. */
const BETTER = 0.999;
/** The search ends once the last level on either side has this many times the least misfit. */
const BRACKETED = 2;
/** It needs only a rough solution, so by the number of coordinates it is made at no more than this degree. */
const DEGREES = [Infinity, 8, 5], ACCURACY = 1e-2;

function setLevel(fit: TiedFit, unknown: Unknown, level: number): void {
  const { system } = fit, { tie, start } = unknown, { fields } = system.mesh.layout.model;
  if (fit.signs.has(unknown)) fit.signs.set(unknown, Math.sign(level));
  const shifts = system.norms.means(system.x).map((own, f) => tie!.whole && fields[f] === tie!.field ? own - level : 0);
  const coefficient = fit.signs.has(unknown) ? Math.log(Math.abs(level)) : level;
  fit.moveTo(fit.coefficients.with(start, coefficient), system.norms.less(system.x, shifts));
}

async function refit({ patches, system }: TiedFit): Promise<boolean> {
  system.sizes = sizesOf(system, patches.step.least);
  system.weigh("all");
  return await patches.fit(ACCURACY);
}

async function search(fit: TiedFit, unknown: Unknown): Promise<void> {
  const { x, mesh: { layout: { model: { data } } } } = fit.system, misfits: number[] = [];
  const levels = [...fit.signs.has(unknown) ? [] : [0], ...POWERS.map((power) => 10 ** power)];
  let best = 0;
  function restart(level: number): void {
    fit.moveTo(fit.coefficients, x);
    setLevel(fit, unknown, level);
  }
  for (const [i, level] of levels.entries()) {
    restart(level);
    const solved = await refit(fit),
      parts = fit.misfits().map((own, entry) => norm(own) / (rms(data[entry].values) || 1));
    misfits.push(solved && Math.hypot(...parts) || Infinity);
    if (misfits[i] < BETTER * misfits[best]) best = i;
    if (misfits.slice(-2).every((misfit) => misfit > BRACKETED * misfits[best])) break;
  }
  restart(levels[best]);
}

/** Each starts at the mean of its field's measurements. A coefficient that has none takes the best power of ten. */
export async function takeFirstLevels(fit: TiedFit): Promise<void> {
  const { patches, patches: { degree } } = fit,
    { model, forms: { linear } } = fit.system.mesh.layout,
    open: Unknown[] = [];
  for (const unknown of fit.unknowns.filter(({ tie }) => tie)) {
    const { field, whole, keepsSign, statements: [{ left }] } = unknown.tie!;
    const measured = left.kind === "field" && left.by === "" && model.data.find((own) => own.field === field);
    if (whole && !measured && !linear) open.push(unknown);
    setLevel(fit, unknown, measured && mean(measured.values) || Number(keepsSign));
  }
  if (open.length > 0) patches.setResolution({ degree: Math.min(degree, DEGREES[model.coordinates.length - 1]) });
  for (const unknown of open) await search(fit, unknown);
  await refit(fit);
  if (open.length > 0) patches.setResolution({ degree });
}
