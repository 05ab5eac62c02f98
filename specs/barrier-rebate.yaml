# An event on continuous dates happens once, at the instant when its condition first holds.
name: Down-and-out call with a rebate at the hit
params: {K: 100, barrier: 90, rebate: 5}
market:
  rate: 5%
  assets:
    S: {spot: 100, yield: 2%}
process: {type: gbm, vol: 25%}
product:
  maturity: 1y
  events:
    - {dates: continuous, when: S <= barrier, pay: rebate, stop: true}
  payoff: max(S - K, 0)
