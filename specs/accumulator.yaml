# The holder buys one share at K on each trading day, or two if it closes below K, until a close at H or above.
# Each day's purchase is valued at that day's close, and settles two business days later.
name: Accumulator
params: {K: 90, H: 105}
market:
  date: 2026-12-18
  calendar: nyse
  rate: 4%
  assets:
    S: {spot: 100, yield: 1%}
process: {type: gbm, vol: 25%}
product:
  maturity: 2027-06-17
  settle: 2bd
  schedules:
    days: {every: 1bd}
  define:
    today: 'S < K ? 2 : 1'
  state: {shares: 0}
  events:
    - {dates: days, when: S >= H, stop: true}
    - {dates: days, pay: today * (S - K), set: {shares: shares + today}}
  outputs: {shares: shares, knocked_out: S >= H, life: t}
