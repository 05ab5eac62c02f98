# The right, once a year, to pay a fixed rate for what is left of ten years. It reads no asset, so it needs no process.
name: Bermudan payer swaption
params: {K: 3.7%}
market:
  rate: {1y: 2%, 5y: 3%, 12y: 4%}
rates: {type: hull_white, reversion: 3%, vol: 1%}
product:
  maturity: 10y
  schedules:
    fixed: {every: 1y}
  define:
    annuity: sum(discount(fixed))
  exercise:
    dates: fixed
    value: 100 * max(1 - discount(T) - K * annuity, 0)
simulation: {paths: 65536}
