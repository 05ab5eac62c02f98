market:
  rate: {1y: 0.02, 5y: 0.03, 12y: 0.04}
  assets:
    S: {spot: 100, yield: 0.015}
process: {type: gbm, vol: 0.22}
product: {maturity: 10, payoff: 'max(110 - S, 0)'}
rates:
  type: hull_white
  reversion: 0.03
  vol: 0.01
  correlation: {S: -0.35}
