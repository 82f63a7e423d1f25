# Quantum mechanics: the lowest states of a harmonic oscillator, whose energies are n + 1/2.
domain: { x: [-8, 8] }
equations: -u_xx/2 + x^2*u/2 = E*u
boundary: { all: u = 0 }
eigenvalue: { name: E, count: 4 }
