# Finance: Black and Scholes's price V of a put option, by the share's price S, back from its expiry at t = 1.
domain: { S: [0, 400], t: [0, 1] }
fields: [V]
where: { r: 0.05, sigma: 0.2, K: 100 }
equations: V_t + sigma^2*S^2*V_SS/2 + r*S*V_S = r*V
final: V = max(K - S, 0)
boundary: { S = 0: V = K*exp(-r*(1 - t)), S = 400: V = 0 }
solver: { tolerance: 1e-5 }
