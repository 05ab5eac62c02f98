market:
  rate: {1y: 0.02, 5y: 0.03, 12y: 0.04}
product:
  maturity: 9
  schedules:
    fix: {every: 1y}
  settle: 1y
  events:
  - {dates: fix, pay: 100 * (1 / discount(t + 1) - 1)}
rates: {type: hull_white, reversion: 0.03, vol: 0.01}
