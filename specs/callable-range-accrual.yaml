# Each year's coupon accrues for the months in which the three-month rate is within a range. The issuer may repay at par.
name: Callable range accrual
params: {coupon: 5%, lo: 1%, hi: 4.5%}
market:
  rate: {1y: 2%, 5y: 3%, 12y: 4%}
rates: {type: hull_white, reversion: 3%, vol: 1%}
product:
  maturity: 5y
  schedules:
    months: {every: 1m}
    years: {every: 1y}
  define:
    rate: 4 * (1 / discount(t + 0.25) - 1)
  state: {inside: 0}
  events:
    - {dates: months, when: lo < rate and rate < hi, set: {inside: inside + 1}}
    - {dates: years, pay: 100 * coupon * inside / 12, set: {inside: 0}}
  payoff: 100
  exercise: {dates: years, by: issuer, value: 100}
simulation: {paths: 65536}
