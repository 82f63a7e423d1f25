# Natural convection: air in a square that is heated on the left and cooled on the right, at Rayleigh number 10,000.
domain: { x: [0, 1], y: [0, 1] }
fields: [u, v, p, T]
where: { Pr: 0.71, Ra: 1e4 }
equations:
  - u*u_x + v*u_y = -p_x + Pr*laplace(u)
  - u*v_x + v*v_y = -p_y + Pr*laplace(v) + Ra*Pr*T
  - u_x + v_y = 0
  - u*T_x + v*T_y = laplace(T)
boundary:
  all: [u = 0, v = 0]
  x = 0: T = 1
  x = 1: T = 0
  y = 0: T_y = 0
  y = 1: T_y = 0
  x = 0 and y = 0: p = 0
solver: { tolerance: 1e-3 }
