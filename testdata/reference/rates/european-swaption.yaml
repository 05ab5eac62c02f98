market:
  rate: {1y: 0.02, 5y: 0.03, 12y: 0.04}
product:
  maturity: 10
  schedules:
    fixed: {every: 1y}
  exercise:
    dates: [3]
    value: 100 * max(1 - discount(T) - 3.7% * sum(discount(fixed)), 0)
rates: {type: hull_white, reversion: 0.03, vol: 0.01}
