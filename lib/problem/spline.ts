/** The slopes at the knots of the not-a-knot cubic spline (de Boor, A Practical Guide to Splines, chapter 4). */
function knotSlopes(x: readonly number[], y: readonly number[]): Float64Array {
  const n = x.length, h = x.slice(1).map((next, i) => next - x[i]), chord = h.map((h, i) => (y[i + 1] - y[i]) / h);
  if (n === 2) return Float64Array.of(chord[0], chord[0]);
  if (n === 3) {
    const bend = (chord[1] - chord[0]) / (h[0] + h[1]);
    return Float64Array.of(chord[0] - bend * h[0], chord[0] + bend * h[0], chord[1] + bend * h[1]);
  }
  const [below, diagonal, above, slopes] = [0, 1, 2, 3].map(() => new Float64Array(n));
  for (let i = 1; i < n - 1; i++) {
    [below[i], diagonal[i], above[i]] = [h[i], 2 * (h[i - 1] + h[i]), h[i - 1]];
    slopes[i] = 3 * (h[i] * chord[i - 1] + h[i - 1] * chord[i]);
  }
  for (const [row, outer, inner, beside] of [[0, 0, 1, above], [n - 1, n - 2, n - 3, below]] as const) {
    const both = h[outer] + h[inner];
    [diagonal[row], beside[row]] = [h[inner], both];
    slopes[row] = ((h[outer] + 2 * both) * h[inner] * chord[outer] + h[outer] ** 2 * chord[inner]) / both;
  }
  for (let i = 1; i < n; i++) {
    const factor = below[i] / diagonal[i - 1];
    diagonal[i] -= factor * above[i - 1];
    slopes[i] -= factor * slopes[i - 1];
  }
  slopes[n - 1] /= diagonal[n - 1];
  for (let i = n - 2; i >= 0; i--) slopes[i] = (slopes[i] - above[i] * slopes[i + 1]) / diagonal[i];
  return slopes;
}

/** The cubic spline through two or more points of rising `x`, as a function of a place and a derivative's order. */
export function cubicSpline(x: readonly number[], y: readonly number[]): (at: number, order: number) => number {
  const slopes = knotSlopes(x, y);
  return (at: number, order: number): number => {
    let i = 0;
    for (let end = x.length - 1; end - i > 1;) {
      const middle = (i + end) >> 1;
      if (x[middle] <= at) i = middle;
      else end = middle;
    }
    const h = x[i + 1] - x[i], chord = (y[i + 1] - y[i]) / h, s = at - x[i];
    const square = (3 * chord - 2 * slopes[i] - slopes[i + 1]) / h;
    const cube = (slopes[i] + slopes[i + 1] - 2 * chord) / h ** 2;
    if (order === 0) return y[i] + s * (slopes[i] + s * (square + s * cube));
    if (order === 1) return slopes[i] + s * (2 * square + 3 * s * cube);
    return order === 2 ? 2 * square + 6 * s * cube : order === 3 ? 6 * cube : 0;
  };
}
