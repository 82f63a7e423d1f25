# An ODE: a pendulum of one metre, let go from the horizontal.
domain: { t: [0, 5] }
fields: [theta]
where: { g: 9.81, L: 1, energy: L*theta_t^2/2 - g*cos(theta) }
equations: theta_tt = -g/L*sin(theta)
initial: [theta = pi/2, theta_t = 0]
