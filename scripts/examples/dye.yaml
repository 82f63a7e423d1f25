# An inverse problem: how fast does a dye spread (D) and fade (k)? The numbers after them are first guesses.
domain: { x: [0, 1], t: [0, 2] }
fields: [c]
unknowns: { D: 0.1, k: 1 }
equations: c_t = D*c_xx - k*c
initial: c = 1 + cos(pi*x)
boundary: { all: c_n = 0 }
data: dye.csv
