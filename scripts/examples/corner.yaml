# Laplace's equation on an L. The slope is infinite at the inner corner.
domain: { x: [-1, 1], y: [-1, 1] }
inside: { notch: "min(x, -y) < 0" }
where:
  r: sqrt(x^2 + y^2)
  w: r^(2/3)*cos(4/3*atan((x + y)/(sqrt(2)*r + y - x)))
equations: u_xx + u_yy = 0
boundary: { notch: u = 0, rest: u = w }
exact: { u: w }
