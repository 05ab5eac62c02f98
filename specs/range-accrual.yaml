# A condition counts as 1 or 0, so its mean is the share of dates in the range.
name: Range accrual
params: {low: 90, high: 115}
market:
  rate: 5%
  assets:
    S: {spot: 100}
process: {type: gbm, vol: 25%}
product:
  maturity: 1y
  schedules:
    weekly: {count: 52}
  payoff: 100 * mean((S > low and S < high)[weekly])
