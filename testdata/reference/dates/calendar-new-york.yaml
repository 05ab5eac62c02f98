market:
  date: 2026-12-18
  calendar: new_york
  rate: 0
  assets:
    S: {spot: 100}
process: {type: gbm, vol: 0.2}
product:
  maturity: 2030-06-14
  schedules:
    days: {every: 1bd}
  payoff: sum((365 * t)[days])
