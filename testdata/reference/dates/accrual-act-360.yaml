market:
  date: 2026-12-18
  rate: 0
  assets:
    S: {spot: 100}
process: {type: gbm, vol: 0.2}
product:
  maturity: 2028-12-31
  schedules:
    d: [2027-01-29, 2027-02-28, 2027-08-31, 2028-03-31, 2028-12-31]
  events:
  - {dates: d, pay: (i + 1) * accrual("act/360")}
