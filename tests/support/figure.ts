/** Reads values back from a figure's SVG, by nothing but what a viewer sees. */
import { decode } from "fast-png";
import { DOMParser } from "linkedom";

interface Element {
  readonly textContent: string;
  getAttribute(name: string): string;
  querySelectorAll(selector: string): Element[];
}

type Tick = [pixel: number, value: number];

function all({ svg }: { svg: string }, selector: string) {
  return [...(new DOMParser().parseFromString(svg, "image/svg+xml") as unknown as Element).querySelectorAll(selector)];
}

export const textsOf = (figure: { svg: string }) => all(figure, "text").map((text) => text.textContent);
export const panelsOf = (figure: { svg: string }) => all(figure, "svg > g");
export const titlesOf = (figure: { svg: string }) => all(figure, "svg > g > text").map((text) => text.textContent);
export const numberOf = (label: string) => Number(label.replaceAll("−", "-"));

const numbersIn = (text: string) => text.match(/-?[\d.]+/g)!.map(Number);

/** Pixels to values, through the outer ticks: evenly or in logarithms, whichever fits the second tick. */
function reader(ticks: Tick[]) {
  const [[p, a], [q, b]] = [ticks[0], ticks.at(-1)!], [pixel, value] = ticks[1];
  const even = (at: number) => a + (b - a) * (at - p) / (q - p),
    log = (at: number) => a * (b / a) ** ((at - p) / (q - p));
  return Math.abs(log(pixel) - value) < Math.abs(even(pixel) - value) ? log : even;
}

function axesOf(panel: Element) {
  return ["x", "y"].map((axis, i) =>
    reader([...panel.querySelectorAll(`[aria-label="${axis}-axis tick label"] text`)].map((text): Tick => [
      numbersIn(text.getAttribute("transform"))[i],
      numberOf(text.textContent),
    ]))
  );
}

export function linesOf(panel: Element) {
  const [x, y] = axesOf(panel);
  return [...panel.querySelectorAll('[aria-label="line"] path')].filter((path) => path.getAttribute("d"))
    .map((path) => path.getAttribute("d").split("L").map(numbersIn).map(([across, up]) => [x(across), y(up)]));
}

/** The strokes of a line that has gaps. */
export function segmentsOf(panel: Element) {
  const [x, y] = axesOf(panel), [path] = panel.querySelectorAll('[aria-label="line"] path');
  return path.getAttribute("d").split("M").slice(1)
    .map((stroke) => stroke.split("L").map(numbersIn).map(([across, up]) => [x(across), y(up)]));
}

export function dotsOf(panel: Element) {
  const [x, y] = axesOf(panel);
  return [...panel.querySelectorAll("circle")].map((dot) => [x(+dot.getAttribute("cx")), y(+dot.getAttribute("cy"))]);
}

function imageOf(element: Element) {
  const { data, palette, width, height } = decode(Uint8Array.fromBase64(element.getAttribute("href").split(",")[1]));
  const colour = (column: number, row: number) => palette![data[row * width + column]];
  return { x: +element.getAttribute("x"), y: +element.getAttribute("y"), width, height, colour };
}

function nearest(count: number, distance: (i: number) => number) {
  return Array.from({ length: count }, (_, i) => i).sort((a, b) => Math.abs(distance(a)) - Math.abs(distance(b)));
}

/** The value that the colour bar gives to the colour at a point; NaN where the map is clear. */
export function readMap(panel: Element) {
  const [map, bar] = [...panel.querySelectorAll("image")].map(imageOf), [xOf, yOf] = axesOf(panel);
  const labels = [...panel.querySelectorAll('[aria-label="colour bar"] text')];
  const valueOf = reader([...panel.querySelectorAll('[aria-label="colour bar"] path')].map((tick, i): Tick => [
    numbersIn(tick.getAttribute("d"))[1],
    numberOf(labels[i].textContent),
  ]));
  return (x: number, y: number) => {
    const [column] = nearest(map.width, (i) => xOf(map.x + i + 0.5) - x);
    const [row] = nearest(map.height, (i) => yOf(map.y + i + 0.5) - y), colour = map.colour(column, row);
    if (colour[3] === 0) return NaN;
    const rows = Array.from({ length: bar.height }, (_, i) => i).filter((i) => `${bar.colour(0, i)}` === `${colour}`);
    return valueOf(bar.y + (rows[0] + rows.at(-1)! + 1) / 2);
  };
}

/** The lines of each path that a selector finds over a map, in the units of its axes. */
export function tracesOf(panel: Element, selector: string) {
  const [x, y] = axesOf(panel), [map] = panel.querySelectorAll("image");
  return [...panel.querySelectorAll(selector)].map((path) =>
    path.getAttribute("d").split("M").slice(1).map((line) => {
      let [across, up] = ["x", "y"].map((name) => +map.getAttribute(name));
      return line.split(/[l ]/).map(numbersIn).map(([dx, dy]) => [x(across += dx), y(up += dy)]);
    })
  );
}

/** An animated figure as it stands at a share of one pass. */
export function frameOf({ svg }: { svg: string }, share: number) {
  const document = new DOMParser().parseFromString(svg, "image/svg+xml");
  for (const rule of document.querySelectorAll("animate")) {
    const [times, values] = ["keyTimes", "values"].map((name) => rule.getAttribute(name).split(";"));
    const group = rule.parentNode, isShown = values[times.findLastIndex((time: string) => +time <= share)] !== "none";
    rule.remove();
    group.replaceWith(...isShown ? group.childNodes : []);
  }
  return { svg: document.toString() };
}
