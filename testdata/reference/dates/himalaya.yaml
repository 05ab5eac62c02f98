market:
  rate: 0.05
  assets:
    A: {spot: 50}
    B: {spot: 80}
    C: {spot: 120}
process:
  type: gbm
  vol: {A: 0.2, B: 0.25, C: 0.35}
  correlation: 0.4
product:
  maturity: 3
  schedules:
    dates: {count: 3}
  define: {growth: 'left * spots / at(spots, 0)'}
  state:
    left: [1, 1, 1]
    locked: 0
  events:
  - dates: dates
    set: {locked: locked + max(growth), left: left * (growth < max(growth))}
  payoff: 100 * max(locked / 3 - 1, 0)
