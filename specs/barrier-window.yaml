# A window is a schedule of all times between its ends. Here the barrier is watched only in the middle half of the year.
name: Up-and-out call with a window barrier
params: {K: 100, barrier: 120}
market:
  rate: 5%
  assets:
    S: {spot: 100, yield: 2%}
process: {type: gbm, vol: 25%}
product:
  maturity: 1y
  schedules:
    window: {from: 3m, to: 9m, every: continuous}
  payoff: 'max(S[window]) < barrier ? max(S - K, 0) : 0'
