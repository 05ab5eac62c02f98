# One step is enough: the bridge draws the minimum from its exact law.
name: Floating-strike lookback call
market:
  rate: 5%
  assets:
    S: {spot: 100, yield: 2%}
process: {type: gbm, vol: 25%}
product:
  maturity: 1y
  payoff: S - min(S[continuous])
