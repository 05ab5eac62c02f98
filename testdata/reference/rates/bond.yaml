market:
  rate: {1y: 0.02, 5y: 0.03, 12y: 0.04}
product: {maturity: 10, payoff: 100}
rates: {type: hull_white, reversion: 0.03, vol: 0.01}
