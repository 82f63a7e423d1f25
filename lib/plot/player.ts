/** A page that plays an animated figure. */
import { escaped } from "../solution/text.ts";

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

export function playerPage(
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
