# Burgers' equation with a small viscosity. A sine wave steepens into a shock at x = 0.
domain: { x: [-1, 1], t: [0, 1] }
where: { nu: 0.01/pi }
equations: u_t + u*u_x = nu*u_xx
initial: u = -sin(pi*x)
boundary: { all: u = 0 }
