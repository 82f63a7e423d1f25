/** An animated figure. */
import { quote, refuse } from "../core/errors.ts";
import { escaped, foundConstants } from "../solution/report.ts";
import { modelOf, type Solution } from "../solution/solution.ts";
import { type Figure, figure, inRows, type Panel } from "./draw/figure.ts";
import { checkFigureOptions, frameTimes, heldLists, listOf, OVERLAY_KEYS, overlaysOf, speedOf } from "./options.ts";
import { flowOf } from "./panels/flow.ts";
import { mapPanels } from "./panels/maps.ts";
import { lineFrames, slicesOf, windowOf, zoomed } from "./panels/slices.ts";
import { type Layer, quantitiesOf } from "./quantity.ts";
import type { SolutionOptions } from "./solution.ts";
import { cautions } from "./view.ts";

// A page that plays an animated figure.

/** Marks the files that hold one of these pages. */
export const PAGE_SIGNATURE = '<!doctype html>\n<html lang="en" class="hlconc">';

// The figure plays by itself, and the script only steers its clock. It holds nothing of the user's.
const SCRIPT = `
const svg = document.querySelector("svg"), form = document.querySelector("form");
const [button, slider] = form.elements, frames = Number(slider.max) + 1, seconds = Number(form.dataset.seconds);
function play(isPlaying) {
  if (isPlaying) svg.unpauseAnimations();
  else svg.pauseAnimations();
  button.textContent = isPlaying ? "Pause" : "Play";
}
function follow() {
  if (!svg.animationsPaused()) slider.value = Math.floor(svg.getCurrentTime() / seconds % 1 * frames);
  requestAnimationFrame(follow);
}
button.onclick = () => play(svg.animationsPaused());
slider.onpointerdown = () => play(false);
slider.oninput = () => {
  play(false);
  svg.setCurrentTime((Number(slider.value) + 0.5) / frames * seconds);
};
form.style.display = "flex";
play(!matchMedia("(prefers-reduced-motion: reduce)").matches);
follow();
`;

function playerPage(
  svg: string,
  { title, seconds, frames }: { readonly title?: string; readonly seconds: number; readonly frames: number },
): string {
  return `${PAGE_SIGNATURE}
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escaped(title || "An animation made by hlconc")}</title>
<body style="width:fit-content;max-width:100%;margin:16px auto">
${svg}<form data-seconds="${seconds}" style="display:none;gap:12px;margin:8px 12px">
<button type="button" style="width:5em">Pause</button>
<input type="range" aria-label="Frame" min="0" max="${frames - 1}" value="0" style="flex:1">
</form>
<script>${SCRIPT}</script>
</html>
`;
}

/** The options of {@linkcode plotAnimation}. They add to those of `plotSolution`, but `show` is `solution` by default. */
export interface AnimationOptions extends Omit<SolutionOptions, "mode"> {
  /** The number of even times; 41 by default. A list of `t` in `at` gives others. */
  frames?: number;
  /** How long one pass takes; by default an eighth of a second for each frame. */
  seconds?: number;
}

/** A figure whose `svg` plays by itself, with no script, wherever a browser shows it. */
export interface Animation extends Figure {
  /** A whole page that plays it, with a pause button and a slider. It refers to nothing outside itself. */
  readonly html: string;
}

const FRAMES = { usual: 41, most: 240 }, FRAMES_A_SECOND = 8;
/** The zoom of a map that stands alone. It is less than a still figure's, as every frame adds an image. */
const ALONE = 1.5;

/** One panel that shows the frames in turn. A viewer that cannot animate shows the first. */
function played(frames: readonly Panel[], seconds: number): Panel {
  const split = frames.map(({ body }) => body.split("\n")),
    isAlike = split.every(({ length }) => length === split[0].length);
  const parts = isAlike ? split : frames.map(({ body }) => [body]), { length } = frames;
  const shownIn = (markup: string, i: number): string => {
    const steps = [[0, "none"], [i / length, "inline"], [(i + 1) / length, "none"]] as const;
    const kept = steps.slice(Number(i === 0), i === length - 1 ? 2 : 3);
    return `<g${
      i > 0 ? ' display="none"' : ""
    }><animate attributeName="display" calcMode="discrete" dur="${seconds}s" ` +
      `repeatCount="indefinite" keyTimes="${kept.map(([time]) => +time.toFixed(5)).join(";")}" ` +
      `values="${kept.map(([, value]) => value).join(";")}"/>${markup}</g>`;
  };
  const lines = parts[0].map((first, k) =>
    parts.every((part) => part[k] === first) ? first : parts.map((part, i) => shownIn(part[k], i)).join("")
  );
  return { ...frames[0], body: lines.join("\n") };
}

/**
 * A solution over time: maps if it has two coordinates of space or more, and lines if it has one. All frames share their
 * scales. It plays as the last value of a notebook's cell, even where scripts may not run.
 *
 * @example
 * ```ts
 * import { solve } from "@hlconc/hlconc";
 * import { plotAnimation } from "@hlconc/hlconc/plot";
 *
 * const solution = await solve({ domain: { x: [0, 1], t: [0, 1] }, equations: "u_t = -u", initial: "u = x" });
 * const { html } = plotAnimation(solution, { frames: 11 });
 * ```
 */
export function plotAnimation(solution: Solution, options: AnimationOptions = {}): Animation {
  checkFigureOptions(
    options,
    ["of", "show", "at", "axes", "range", "frames", "seconds", ...OVERLAY_KEYS],
    "plotAnimation",
  );
  const model = modelOf(solution), held = heldLists(options.at), { title, frames } = options;
  if (!model.coordinates.includes("t")) refuse("an animation", "the problem has no time. Draw its solution instead.");
  const free = model.coordinates.filter((name) => name !== "t" && !held.has(name));
  const axes = options.axes === undefined ? free.slice(0, 2) : listOf(options.axes, "axes");
  if (axes.length === 0) {
    refuse("an animation", "no coordinate of space is free to draw along. Draw the solution instead.");
  }
  if (axes.includes("t")) refuse("axes", "t runs from frame to frame, so it cannot be an axis too.");
  for (const [name, { length }] of held) {
    if (name === "t" && length === 1) {
      refuse("at", "an animation needs several values of t. List more, or leave it out.");
    }
    if (name !== "t" && length > 1) refuse("at", `${name} has several values. In an animation, only t may.`);
  }
  const times = frameTimes(solution, { listed: held.get("t"), frames }, FRAMES);
  const { seconds = times.length / FRAMES_A_SECOND } = options;
  if (typeof seconds !== "number" || !(seconds >= 0.01 && seconds <= 3600)) {
    refuse("seconds", `it must be a number from 0.01 to 3600, not ${quote(seconds)}.`);
  }
  const overlays = overlaysOf(model, options, axes), show = listOf<Layer>(options.show ?? "solution", "show");
  if (show.includes("data")) refuse('show "data"', "an animation shows no measurements. Draw the solution for them.");
  const quantities = quantitiesOf(solution, { of: options.of ?? speedOf(overlays), show });
  const { slices: plain, notes } = slicesOf(
    solution,
    held.set("t", times),
    axes,
    () => undefined,
    windowOf(solution, options.range),
  );
  const isAlone = quantities.flatMap(({ layers }) => layers).length === 1;
  const slices = zoomed(solution, plain, options.zoom, isAlone ? ALONE : 1);
  const flow = flowOf(solution, overlays, slices), remarks = [...flow.notes];
  const panels = quantities.flatMap((one) => {
    if (axes.length === 1) {
      const all = lineFrames(solution, one, slices, overlays);
      return all[0].map((_, k) => all.map((frame) => frame[k]));
    }
    const { panels, notes } = mapPanels(solution, one, slices, { ...overlays, flow: flow.markup });
    remarks.push(...notes);
    return panels;
  }).map((frames) => played(frames, seconds));
  const drawn = figure(inRows(panels, panels.length === 4 ? 2 : 3), {
    title,
    notes: [...cautions(solution), ...notes, ...remarks, ...foundConstants(solution.report)],
  });
  return Object.assign(drawn, { html: playerPage(drawn.svg, { title, seconds, frames: times.length }) });
}
