export function sumOfSquares(x: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += x[i] * x[i];
  return sum;
}

export const norm = (x: Float64Array): number => Math.sqrt(sumOfSquares(x));

export const rms = (x: Float64Array): number => x.length ? Math.sqrt(sumOfSquares(x) / x.length) : 0;

export const mean = (x: Float64Array): number => x.reduce((sum, value) => sum + value, 0) / x.length;

/** x + factor · y, in a new array. */
export function addScaled(x: Float64Array, factor: number, y: Float64Array): Float64Array {
  const sum = new Float64Array(x.length);
  for (let i = 0; i < x.length; i++) sum[i] = x[i] + factor * y[i];
  return sum;
}

export function dot(x: Float64Array, y: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < x.length; i++) sum += x[i] * y[i];
  return sum;
}
