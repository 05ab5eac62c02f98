# The five-asset benchmark of Andersen and Broadie (2004). The regressors are inferred.
name: Bermudan call on the best of five
params: {K: 100}
market:
  rate: 5%
  assets:
    A: {spot: 100, yield: 10%}
    B: {spot: 100, yield: 10%}
    C: {spot: 100, yield: 10%}
    D: {spot: 100, yield: 10%}
    E: {spot: 100, yield: 10%}
process: {type: gbm, vol: 20%, correlation: 0}
product:
  maturity: 3y
  schedules:
    dates: {count: 9}
  payoff: max(max(spots) - K, 0)
  exercise: {dates: dates}
