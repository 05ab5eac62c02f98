# Try --set params.K=90, or --greeks.
name: European put
params: {K: 100}
market:
  rate: 5%
  assets:
    S: {spot: 100, yield: 2%}
process: {type: gbm, vol: 25%}
product:
  maturity: 1y
  payoff: max(K - S, 0)
