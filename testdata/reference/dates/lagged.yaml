market:
  rate: 0.05
  assets:
    S: {spot: 100, yield: 0.02}
process: {type: gbm, vol: 0.25}
product:
  maturity: 1
  schedules:
    dates: {count: 12}
  payoff: 100 * sum((S / prev(S, 3))[dates])
