# Exercise at any time, on a grid that the result reports. Add --bounds to bracket the price.
name: American put
params: {K: 100}
market:
  rate: 5%
  assets:
    S: {spot: 100, yield: 2%}
process: {type: gbm, vol: 25%}
product:
  maturity: 1y
  payoff: max(K - S, 0)
  exercise: american
