# The first example of Longstaff and Schwartz (2001). The exercise value defaults to the payoff.
name: Bermudan put
params: {K: 40}
market:
  rate: 6%
  assets:
    S: {spot: 36}
process: {type: gbm, vol: 20%}
product:
  maturity: 1y
  schedules:
    weekly: {count: 50}
  payoff: max(K - S, 0)
  exercise: {dates: weekly}
