market:
  rate: 0.04
  assets:
    S: {spot: 100, yield: 0.015, currency: FX}
    FX: {spot: 0.9, yield: 0.01}
process:
  type: gbm
  vol: {S: 0.22, FX: 0.1}
  correlation: -0.35
product: {maturity: 2, payoff: 'max(S - 100, 0)'}
