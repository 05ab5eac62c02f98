# A 4% bond that converts into one share, with no risk of default. A binomial tree gives 117.34.
name: Callable puttable convertible
market:
  rate: 5%
  assets:
    S: {spot: 100, yield: 2%}
process: {type: gbm, vol: 25%}
product:
  maturity: 5y
  schedules:
    quarters: {every: 3m}
    calls: {from: 2y, to: 57m, every: 3m}
  events:
    - {dates: quarters, pay: 1}
  exercise:
    - {dates: quarters, value: S}                         # convert
    - {dates: [3y], value: 105}                           # put
    - {dates: calls, by: issuer, value: 'max(S, 110)'}    # call, after which the holder may still convert
  payoff: 100
