# The right to buy a one-year call for 6, after six months. Quadrature over the call's formula gives 6.7337.
name: Call on a call
params: {K: 100, premium: 6}
market:
  rate: 5%
  assets:
    S: {spot: 100, yield: 2%}
process: {type: gbm, vol: 25%}
product:
  maturity: 1y
  state: {bought: 0}
  exercise:
    dates: [6m]
    value: -premium
    set: {bought: 1}
  payoff: bought * max(S - K, 0)
