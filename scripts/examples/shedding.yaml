# Vortices shed by a cylinder in a channel, at Reynolds number 100: Schäfer and Turek's benchmark 2D-2, started from rest.
domain: { x: [0, 2.2], y: [0, H], t: [0, 7.5] }
where: { H: 0.41, nu: 0.001, mean: 1, D: 0.1, rise: 1 - exp(-(t/0.3)^2) }
inside: { cylinder: (x - 0.2)^2 + (y - 0.2)^2 > (D/2)^2 }
fields: [u, v, p]
equations:
  - u_t + u*u_x + v*u_y = -p_x + nu*laplace(u)
  - v_t + u*v_x + v*v_y = -p_y + nu*laplace(v)
  - u_x + v_y = 0
initial: [u = 0, v = 0]
boundary:
  x = 0: [u = 6*rise*mean*y*(H - y)/H^2, v = 0]
  x = 2.2: [nu*u_x = p, v_x = 0]
  rest: [u = 0, v = 0]
solver: { tolerance: 1e-2 }
