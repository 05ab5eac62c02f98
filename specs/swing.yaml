# Five rights, of which one may be used on each date.
name: Swing put
params: {K: 100}
market:
  rate: 5%
  assets:
    S: {spot: 100, yield: 2%}
process: {type: gbm, vol: 25%}
product:
  maturity: 1y
  schedules:
    dates: {count: 24}
  exercise:
    dates: dates
    value: max(K - S, 0)
    rights: 5
