domain: { x: [0, 1], t: [0, 2] }
where: { D: 0.1, k: 0.5 }
equations: u_t = D*u_xx - k*u
initial: u = sin(pi*x/2)
boundary: { x = 0: u = 0, x = 1: u_x = 0 }
