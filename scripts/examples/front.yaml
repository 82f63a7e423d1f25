# A front of Nagumo's equation travels many times its own width.
domain: { x: [0, 200], t: [0, 300] }
where: { w: (1 - tanh((x - 30 - 0.6*t/sqrt(2))/sqrt(8)))/2 }
equations: u_t = u_xx + u*(1 - u)*(u - 0.2)
initial: u = w
boundary: { all: u = w }
exact: { u: w }
