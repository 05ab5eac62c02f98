# After three months the holder says whether this is a call or a put. Rubinstein's formula (1991) gives 14.6257.
name: Chooser
params: {K: 100}
market:
  rate: 5%
  assets:
    S: {spot: 100, yield: 2%}
process: {type: gbm, vol: 25%}
product:
  maturity: 1y
  state: {side: 1}
  exercise:
    dates: [3m]
    set: {side: -1}
  payoff: max(side * (S - K), 0)
