/** The limits past which input is refused at once. Each is far above real use; docs/problems.md states them. */
export const LIMITS = {
  /** Bytes in a problem file. */
  problemBytes: 16 * 2 ** 20,
  /** Bytes in a CSV file or a saved solution. */
  fileBytes: 500 * 2 ** 20,
  /** Values in a problem, with YAML aliases written out and apart from rows. */
  entries: 20_000,
  /** Characters in all of a problem's expressions. */
  characters: 1_000_000,
  /** Brackets, signs and powers within one another in one expression. */
  nesting: 100,
  /** Operations within one another, with `where` and derivatives written out. */
  depth: 1000,
  /** Names of `where` in a chain in which each uses the next. */
  chain: 200,
  /** Operations in a whole problem, with `where` and derivatives written out. */
  operations: 300_000,
  /** The order of a derivative. */
  order: 4,
  coordinates: 12,
  /** Fields of a problem with space, and of one without. */
  fields: 64,
  fieldsOfTime: 1000,
  unknowns: 100,
  /** Eigenvalues of one problem. */
  modes: 100,
  /** Equations and conditions together. */
  conditions: 5000,
  /** Set times of all events together. */
  eventTimes: 1_000_000,
  /** Names of `inside`. */
  walls: 1000,
  parts: 32,
  /** Rows of `data` or of one table. */
  rows: 5_000_000,
  /** Rows of a table over a field. */
  fieldRows: 500,
  /** Corners of one polygon. */
  corners: 5000,
  /** Hidden layers. */
  layers: 32,
  /** Nodes in one hidden layer. */
  width: 20_000,
  /** Weights of one network. */
  weights: 5_000_000,
  /** Interior points in one block. */
  points: 2_000_000,
  /** Patches in one step. */
  patches: 20_000,
  /** Patches in a saved block, which may have joined many steps. */
  savedPatches: 5_000_000,
  /** Cuts within one another in a saved block. The stack holds several times as many. */
  patchDepth: 1000,
  /** Coordinates of a problem that is solved by patches. */
  patchCoordinates: 3,
  iterations: 1_000_000_000,
  blocks: 10_000,
  threads: 256,
} as const;
