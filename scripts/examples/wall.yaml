# Two materials meet at x = 0. The flux is continuous there, and the slope is not.
domain: { x: [-1, 2], y: [0, 3] }
where:
  k: 1 + 9*(1 + sign(x))/2
  qx: k*u_x
  qy: k*u_y
  w: (cosh(x) + sinh(x)/k)*cos(y)
equations: qx_x + qy_y = 0
boundary: { all: u = w }
exact: { u: w }
