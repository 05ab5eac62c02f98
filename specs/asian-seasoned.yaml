# A trade half way through its life. Its past fixings run through the same payoff;
# mcdsl check shows which were read.
name: Seasoned Asian call
params: {K: 100}
market:
  date: 2026-12-18
  rate: 5%
  assets:
    S: {spot: 100, fixings: asian-seasoned.csv}
process: {type: gbm, vol: 25%}
product:
  start: 2026-06-30
  maturity: 2027-06-30
  schedules:
    fixings: {every: 1m}
  settle: 2bd
  payoff: max(mean(S[fixings]) - K, 0)
