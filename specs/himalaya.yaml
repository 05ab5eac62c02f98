# Each year the best performer that is left has its growth locked in, and leaves the basket.
name: Himalaya
market:
  rate: 5%
  assets: {A: {spot: 50}, B: {spot: 80}, C: {spot: 120}}
process:
  type: gbm
  vol: {A: 20%, B: 25%, C: 35%}
  correlation: 0.4
product:
  maturity: 3y
  schedules:
    yearly: {every: 1y}
  define:
    growth: left * spots / at(spots, start)
  state:
    left: [1, 1, 1]
    locked: 0
  events:
    - dates: yearly
      set:
        locked: locked + max(growth)
        left: left * (growth < max(growth))
  payoff: 100 * max(locked / 3 - 1, 0)
