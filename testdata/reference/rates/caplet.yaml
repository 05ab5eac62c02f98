market:
  rate: {1y: 0.02, 5y: 0.03, 12y: 0.04}
product: {maturity: 5, settle: 1y, payoff: '100 * max(1 / discount(6) - 1 - 4%, 0)'}
rates: {type: hull_white, reversion: 0.03, vol: 0.01}
