# A system, in SI units: water sloshing in a tank. h is the rise of the surface, and v the speed of the water.
domain: { x: [0, L], t: [0, 10] }
fields: [h, v]
where: { L: 12, depth: 0.5, g: 9.81, a: 0.02, c: sqrt(g*depth) }
equations:
  - h_t + depth*v_x = 0
  - v_t + g*h_x = 0
initial: [h = a*cos(pi*x/L), v = 0]
boundary: { all: v = 0 }
# With a known solution, the report also gives the true errors.
exact:
  h: a*cos(pi*x/L)*cos(pi*c*t/L)
  v: a*g/c*sin(pi*x/L)*sin(pi*c*t/L)
