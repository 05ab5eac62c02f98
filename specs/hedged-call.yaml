# The gains of a delta and gamma hedge have a mean of 0, and cancel most of the payoff's noise.
name: Call with hedge controls
params: {K: 98.01}
market:
  rate: 1.5%
  assets:
    S: {spot: 101.15}
process: {type: gbm, vol: 9.91%}
product:
  maturity: 60d
  payoff: max(S - K, 0)
simulation:
  steps: 60   # rebalancings a year
reducers:
  - {type: control, using: [delta, gamma]}
