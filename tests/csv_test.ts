import { assertEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { InputError } from "../lib/core/errors.ts";
import { readColumns } from "../lib/problem/read/fields.ts";
import { parseCsv, requireFilled } from "../scripts/files/csv.ts";
import type { Wanted } from "../scripts/files/csv_header.ts";
import { csvHeader, csvRows } from "../scripts/files/csv_writer.ts";

const WANTED = { required: ["x", "t"], optional: ["u", "v"] };
const CLEAN = { x: [0.5, -1.25], t: [0, 2], u: [1500, 0.001] };

function read(text: string, wanted: Wanted = WANTED) {
  return Object.fromEntries([...parseCsv(text, wanted, "a.csv").columns].map(([name, values]) => [name, [...values]]));
}

Deno.test("a CSV file reads the same however it was saved", () => {
  for (
    const text of [
      "x,t,u\n0.5,0,1500\n-1.25,2,0.001",
      "sep=;\nx;t;u\n0,5;0;1.500,0\n-1,25;2;1,0E-03\n;;\n",
      "x\tt\tu\n0,5\t0\t1 500\n−1,25\t2\t0,001\n",
      "x\t\tt\t\tu\n0.5\t\t0\t\t1500\n-1.25\t\t2\t\t0.001\n",
      "   x    t   u\n  .5  0.  1.5D+03\n\n -1.25 \t +2 1d-3  \n",
      "% Model: rod.mph\n% Nodes: 2\n% x   t   u (K) @ k=1\n0.5   0   1500\n-1.25   2   0.001\n",
      "# x t u\n0.5,0,1500\n-1.25,2,0.001\n",
      "# x,t,u\n0.5 0 1500\n-1.25 2 0.001\n",
      'u against x and t\nRun,3\n\nx,t,u\n# x t u\n0.5,0,1500\n% 5" probe,"moved\n,,\n-1.25,2,0.001\n',
      '"x", "t", "u"\n"0.5", "0", "1,500.0"\n"-1.25", "2", "0.001"\n',
      ',note,U,Time [s],X (m),\n0,"a, b\nc",1500,0,0.5,\n1,,0.001,2,-1.25,\n',
      "id,x,t,u\n#1,0.5,0,1500\n#2,-1.25,2,0.001\n",
      "#,x,t,u\n1,0.5,0,1500\n2,-1.25,2,0.001\n",
      "u(x,t),x,t\n1/s,m,s\n1500,0.5,0\n0.001,-1.25,2\n",
    ]
  ) assertEquals(read(text), CLEAN, text);
});

Deno.test("a mark groups thousands where another cell proves it", () => {
  assertEquals(read('x,t\n"-20,000",1.125\n"1,234.5",2'), { x: [-20000, 1234.5], t: [1.125, 2] });
  assertEquals(read("x;t\n-20.000;1,125\n1.234,5;2"), { x: [-20000, 1234.5], t: [1.125, 2] });
});

Deno.test("a heading in the same case wins", () => {
  assertEquals(read("T,t\n1,2", { required: ["t"], optional: ["T"] }), { t: [2], T: [1] });
  assertEquals(read("Θ,θ (rad)\n1,2", { required: ["theta"] }), { theta: [2] });
  assertEquals(read("T (K),t (s)\n1,2", { required: ["t"] }), { t: [2] });
  assertThrows(() => read("x,T\n1,2", { required: ["x", "t"], reserved: ["T"] }), InputError, 'no column "t"');
});

Deno.test("a column T is the time only where nothing else could be", () => {
  const wanted = { required: ["t"], optional: ["u"] };
  for (
    const text of [
      "time,T,u\n1,2,3",
      "T,Time (s),u\n2,1,3",
      "TIME;T;U\n1;2;3",
      "T,u\n1,3",
      "T (min),probe,u\n1,2,3",
      "T,PROBE,U\n1,2,3",
    ]
  ) assertEquals(read(text, wanted), { t: [1], u: [3] }, text);
  for (const text of ["seconds,T,u\n1,2,3", "T (K),u\n2,3"]) {
    assertThrows(() => read(text, wanted), InputError, "may be a temperature");
  }
  const rows = [{ time: 1, T: 2, u: 3 }], fields = { fields: ["u"], reduced: new Map() };
  assertEquals([...readColumns(rows, ["t"], fields).get("t")!], [1]);
  assertThrows(() => readColumns([{ hours: 1, T: 2, u: 3 }], ["t"], fields), InputError, "may be a temperature");
});

Deno.test("between semicolons, a point before three digits needs another cell to explain it", () => {
  assertThrows(() => read("x;t\n1;1.220\n2;730"), InputError, 'line 2: the mark in "1.220"');
  assertEquals(read("x;t\n0.5;1.220\n2;730"), { x: [0.5, 2], t: [1.22, 730] });
  assertEquals(read("x;t\n1;1.220\n2;1.234.000"), { x: [1, 2], t: [1220, 1234000] });
});

Deno.test("an empty cell is missing, and rows keep their line numbers", () => {
  const csv = parseCsv('# title\nu,x,t,note\n,1,2,"a\nb"\n\n#N/A,3,4\n5,,6,\n', WANTED, "a.csv");
  assertEquals([...csv.columns.get("u")!], [NaN, NaN, 5]);
  assertEquals([...csv.lines], [3, 6, 7]);
  requireFilled(csv, ["t"]);
  assertThrows(() => requireFilled(csv, ["t", "x"]), InputError, 'line 7: the row has no value of "x"');
});

Deno.test("what is wrong or ambiguous is refused with its line and cause", () => {
  for (
    const [text, message] of [
      [" \n", "it is empty"],
      ["1,2,3\n", 'line 1: there is no column "x" or "t"'],
      ["title\nx,y,u\n1,2,3\n", 'line 2: there is no column "t"'],
      ["x,t,u\n", "line 1: there are no numbers"],
      ["x,t,u,u\n1,2,3,4\n", 'line 1: columns 3 ("u") and 4 ("u")'],
      ["x,t,u\n0,5,1,2\n", 'line 2: "0,5,1,2" has 4 cells'],
      ["x t u\n1 2 3\n1 3\n", 'line 3: "1 3" has 2 cells'],
      ["x,t,u\n1,2,0x10\n1,2,3\n", 'line 2: "0x10" in column "u"'],
      ["x,t,u\n1,2,3\n1,2,1e999\n", 'line 3: "1e999" in column "u"'],
      ["x,t,u\n1,2,3\n#DIV/0!,2,3\n", 'line 3: "#DIV/0!" in column "x"'],
      ['x,t,u\n1,2,3\n1,"2,3\n4,5,6\n', "line 3: a quoted cell is not closed"],
      ['x,t,u\n1,2,"1,234"\n', 'line 2: the mark in "1,234"'],
      ["x;t;u\n0,5;2;3\n1;2;1.234\n", 'line 3: the mark in "1.234"'],
    ]
  ) assertThrows(() => read(text), InputError, message);
});

Deno.test("written numbers read back to the same bits, with either decimal mark", () => {
  const number = fc.double({ noNaN: true, noDefaultInfinity: true });
  fc.assert(
    fc.property(fc.array(fc.tuple(number, number), { minLength: 1 }), (rows) => {
      const x = rows.map((row) => row[0]), t = rows.map((row) => row[1]);
      const text = csvHeader(["x", "t"]) + [...csvRows([x, t])].join("");
      assertEquals(read(text), { x, t });
      assertEquals(read(text.replaceAll(",", ";").replaceAll(".", ",")), { x, t });
    }),
    { seed: 3 },
  );
  const many = Array.from({ length: 9000 }, (_, i) => i / 7);
  assertEquals(read(csvHeader(["x"]) + [...csvRows([many])].join(""), { required: ["x"] }), { x: many });
});

Deno.test("written headings are quoted, and are never formulas", () => {
  assertEquals(csvHeader(["x", "min(u, 1)", "-u_x"]), `x,"min(u, 1)","'-u_x"\n`);
});
