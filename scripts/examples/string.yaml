# A string plucked at x = 0.3. Its kink parts in two, and both travel. The exact solution is d'Alembert's.
domain: { x: [0, 1], t: [0, 2] }
where:
  a: mod(x - t + 1, 2) - 1
  b: mod(x + t + 1, 2) - 1
equations: u_tt = u_xx
initial:
  - u = min(x/0.3, (1 - x)/0.7)
  - u_t = 0
boundary: { all: u = 0 }
exact:
  u: (sign(a)*min(abs(a)/0.3, (1 - abs(a))/0.7) + sign(b)*min(abs(b)/0.3, (1 - abs(b))/0.7))/2
solver: { tolerance: 1.0e-3 }
