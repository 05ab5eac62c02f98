# A model of your own: each factor has a drift and a diffusion. Here F is a forward, and a its vol.
name: Call under SABR
params: {K: 100, beta: 0.5, nu: 0.4}
market:
  rate: 0
  assets:
    F: {spot: 100}
process:
  type: sde
  factors:
    F: {drift: 0, diffusion: a * F ^ beta, floor: 0}
    a: {start: 2, drift: 0, diffusion: nu * a}
  correlation: -0.3
product:
  maturity: 1y
  payoff: max(F - K, 0)
