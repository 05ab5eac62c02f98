params: {discount: 2, forward: 100, accrual: 0}
market:
  rate: 0.05
  assets:
    S: {spot: 100, yield: 0.02}
process: {type: gbm, vol: 0.25}
product: {maturity: 1, payoff: 'discount * max(S - forward, 0) + accrual'}
