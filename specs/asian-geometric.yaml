# This one has a closed form, which mcdsl compare shows.
name: Geometric Asian call
params: {K: 100}
market:
  rate: 5%
  assets:
    S: {spot: 100, yield: 2%}
process: {type: gbm, vol: 25%}
product:
  maturity: 1y
  schedules:
    fixings: {every: 1m}
  payoff: max(geomean(S[fixings]) - K, 0)
