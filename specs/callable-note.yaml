# On one date events come before exercise, so the holder gets the coupon even when called.
name: Callable reverse convertible
market:
  rate: 3%
  assets:
    S: {spot: 100}
process: {type: gbm, vol: 25%}
product:
  maturity: 3y
  schedules:
    coupons: {every: 3m}
    calls: {every: 3m, to: 33m}
  events:
    - {dates: coupons, pay: 2}
  payoff: 100 * min(S / at(S, start), 1)
  exercise: {dates: calls, value: 100, by: issuer}
