/** Elimination on small dense matrices. */
import { addScaled, dot } from "../core/vectors.ts";

type Matrix = readonly (readonly number[])[];

/** The relative size of a pivot that counts. */
const PIVOT = 1e-10;

/** The columns that are zero in every solution of a homogeneous system, by Gauss-Jordan elimination. */
export function determinedBy(matrix: Matrix): number[] {
  const largest = (row: readonly number[]): number => Math.max(...row.map(Math.abs));
  const scales = matrix[0].map((_, j) => largest(matrix.map((row) => row[j])) || 1);
  const rows = matrix.map((row) => row.map((entry, j) => entry / scales[j]))
    .map((row) => row.map((entry) => entry / largest(row) || 0));
  for (const row of rows) {
    const size = largest(row), j = row.findIndex((entry) => Math.abs(entry) === size), pivot = row[j];
    row.forEach((entry, k) => row[k] = size > PIVOT ? entry / pivot : 0);
    for (const other of rows.filter((other) => other !== row)) {
      const factor = other[j];
      row.forEach((entry, k) => other[k] -= factor * entry);
    }
  }
  return rows.flatMap((row) => {
    const used = [...row.keys()].filter((j) => Math.abs(row[j]) > PIVOT);
    return used.length === 1 ? used : [];
  });
}

/** The X of A X = B, with partial pivoting. It is not finite if A is singular. */
export function solveDense(a: Matrix, b: Matrix): number[][] {
  const size = a.length, rows = a.map((row, i) => [...row, ...b[i]]);
  for (let k = 0; k < size; k++) {
    let best = k;
    for (let i = k + 1; i < size; i++) if (Math.abs(rows[i][k]) > Math.abs(rows[best][k])) best = i;
    const pivot = rows[best].map((entry) => entry / rows[best][k]);
    rows[best] = rows[k];
    for (let i = 0; i < size; i++) rows[i] = i === k ? pivot : rows[i].map((entry, j) => entry - rows[i][k] * pivot[j]);
  }
  return rows.map((row) => row.slice(size));
}

/** The X of least ‖A X − B‖, by modified Gram-Schmidt. It is not finite if the columns of A are dependent. */
export function leastSquares(a: Matrix, b: Matrix): number[][] {
  const size = a[0].length, rows = a.map((row, i) => [...row, ...b[i]]);
  const columns: Float64Array[] = rows[0].map((_, j) => Float64Array.from(rows, (row) => row[j]));
  const upper = columns.slice(0, size).map((_, k) => {
    const own = columns[k], square = dot(own, own);
    return columns.map((column, j) => {
      const factor = j < k ? 0 : dot(own, column) / square;
      if (j > k) columns[j] = addScaled(column, -factor, own);
      return factor;
    });
  });
  return solveDense(upper.map((row) => row.slice(0, size)), upper.map((row) => row.slice(size)));
}
