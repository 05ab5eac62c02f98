# Realised variance against a strike, both in vol points squared.
name: Variance swap
params: {strike: 24}
market:
  rate: 5%
  assets:
    S: {spot: 100, yield: 2%}
process: {type: gbm, vol: 25%}
product:
  maturity: 1y
  schedules:
    daily: {count: 252}
  define:
    realised: 10000 * sum((log(S / prev(S)) ^ 2)[daily]) / T
  payoff: realised - strike ^ 2
