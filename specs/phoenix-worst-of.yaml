# Pays a coupon, and any missed ones, when the worst asset is above 80% of its start. Redeems early
# above a falling level. At maturity the holder takes the worst asset's loss if that is over 40%.
name: Phoenix autocallable on the worst of three
params:
  coupon: 4
  call_level: [100%, 100%, 95%, 95%, 90%, 90%]
market:
  rate: 5%
  assets:
    A: {spot: 50, yield: 2%}
    B: {spot: 120, yield: 2%}
    C: {spot: 3400, yield: 2%}
process: {type: gbm, vol: {A: 30%, B: 25%, C: 18%}, correlation: 0.55}
product:
  maturity: 3y
  schedules:
    obs: {every: 6m}
  define:
    worst: min(spots / at(spots, start))
  state: {missed: 0}
  events:
    - {dates: obs, when: worst >= 80%, pay: coupon * (1 + missed)}
    - {dates: obs, set: {missed: 'worst >= 80% ? 0 : missed + 1'}}
    - {dates: obs, when: 'worst >= call_level[i]', pay: 100, stop: true}
  payoff: 'worst < 60% ? 100 * worst : 100'
