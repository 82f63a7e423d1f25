# A composite: one cell of a square array of fibres that conduct ten times as well as the matrix.
domain: { x: [-0.5, 0.5], y: [-0.5, 0.5] }
where:
  k: if(x^2 + y^2 < 0.3^2, 10, 1)
equations: div(k*grad(u)) = 0
boundary: { x = -0.5: u = 0, x = 0.5: u = 1, rest: u_n = 0 }
solver: { tolerance: 1e-5 }
