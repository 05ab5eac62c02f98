market:
  date: 2026-12-18
  rate: 0
  assets:
    S: {spot: 100}
process: {type: gbm, vol: 0.2}
product:
  start: 2027-04-30
  maturity: 2028-10-31
  roll: modified_following
  calendar: target
  schedules:
    q: {every: 3m, end_of_month: true}
  events:
  - {dates: q, pay: 365 * t}
