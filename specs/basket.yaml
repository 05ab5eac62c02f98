# Operators work element by element on lists. The matrix is in the order of the assets.
name: Asian call on a basket
params: {K: 100, weights: [50%, 30%, 20%]}
market:
  rate: 5%
  assets:
    A: {spot: 90, yield: 2%}
    B: {spot: 100, yield: 2%}
    C: {spot: 120, yield: 2%}
process:
  type: gbm
  vol: {A: 20%, B: 25%, C: 40%}
  correlation:
    - [1, 0.6, -0.2]
    - [0.6, 1, 0.3]
    - [-0.2, 0.3, 1]
product:
  maturity: 2y
  schedules:
    fixings: {every: 3m}
  define:
    basket: sum(weights * spots)
  payoff: max(mean(basket[fixings]) - K, 0)
