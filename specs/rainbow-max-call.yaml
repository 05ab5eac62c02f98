# spots is the list of all the assets' prices. One correlation serves every pair.
name: Call on the best of five
params: {K: 100}
market:
  rate: 5%
  assets:
    A: {spot: 100}
    B: {spot: 100}
    C: {spot: 100}
    D: {spot: 100}
    E: {spot: 100}
process: {type: gbm, vol: 25%, correlation: 0.5}
product:
  maturity: 1y
  payoff: max(max(spots) - K, 0)
