# The variance becomes a regressor without being asked for.
name: Bermudan put under Heston
params: {K: 10}
market:
  rate: 10%
  assets:
    S: {spot: 10}
process: {type: heston, v0: 0.0625, kappa: 5, theta: 0.16, xi: 0.9, rho: 0.1}
product:
  maturity: 91d
  schedules:
    weekly: {every: 1w}
  payoff: max(K - S, 0)
  exercise: {dates: weekly}
