# A table as a function: an unheated room follows the hourly temperature outside.
domain: { t: [0, 24] }
fields: [T]
where:
  outside: { table: room.csv, interpolation: spline }
  lag: 5
equations: lag*T_t = outside - T
initial: T = 18
solver: { tolerance: 1e-4 }
