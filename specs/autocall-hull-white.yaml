# The note lives longest where the index is low, so its price turns on how the rate moves with the index.
# See how much: mcdsl run --sweep rates.correlation.S=-0.5:0.5:5
name: Ten-year autocallable with a random rate
params: {coupon: 7%, barrier: 60%}
market:
  rate: {1y: 2%, 5y: 3%, 12y: 4%}
  assets:
    S: {spot: 100, yield: 3%}
process: {type: gbm, vol: 20%}
rates: {type: hull_white, reversion: 3%, vol: 1%, correlation: {S: 0.3}}
product:
  maturity: 10y
  schedules:
    calls: {every: 1y}
  define:
    level: S / at(S, start)
  events:
    - {dates: calls, when: level >= 1, pay: 100 * (1 + coupon * t), stop: true}
  payoff: 'level >= barrier ? 100 : 100 * level'
simulation: {paths: 65536}
