# Steady flow through a channel and past a cylinder, at Reynolds number 20: Schäfer and Turek's benchmark 2D-1.
domain: { x: [0, 2.2], y: [0, H] }
where: { H: 0.41, nu: 0.001, mean: 0.2, D: 0.1 }
inside: { cylinder: (x - 0.2)^2 + (y - 0.2)^2 > (D/2)^2 }
fields: [u, v, p]
equations:
  - u*u_x + v*u_y = -p_x + nu*laplace(u)
  - u*v_x + v*v_y = -p_y + nu*laplace(v)
  - u_x + v_y = 0
boundary:
  x = 0: [u = 6*mean*y*(H - y)/H^2, v = 0]
  x = 2.2: [nu*u_x = p, v_x = 0]
  rest: [u = 0, v = 0]
solver: { tolerance: 1e-4 }
