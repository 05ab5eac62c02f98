market:
  rate: 0.04
  assets:
    S: {spot: 100, yield: 0.015}
process: {type: gbm, vol: 0.22}
product: {maturity: 1, payoff: 'max(forward(S, 3) - 100, 0)'}
