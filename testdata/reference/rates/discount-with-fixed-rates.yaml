market:
  rate: {1y: 0.02, 5y: 0.03, 12y: 0.04}
product: {maturity: 2, payoff: 100 * discount(7)}
