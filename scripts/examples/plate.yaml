# A steady problem with no mesh: an insulated plate with a hot pipe and a cold pipe through it.
domain: { x: [-2, 2], y: [-1, 1] }
fields: [T]
inside:
  hot: (x + 1)^2 + y^2 > 0.5^2
  cold: (x - 1)^2 + y^2 > 0.5^2
equations: T_xx + T_yy = 0
boundary:
  hot: T = 80
  cold: T = 20
  rest: T_n = 0
solver: { tolerance: 1e-4 }
