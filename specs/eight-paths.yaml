# Least squares on eight given paths, small enough to follow by hand. The figures are those of
# Lyuu's worked example.
name: Put on eight given paths
params: {K: 105}
market:
  rate: 5%
  assets:
    S: {spot: 101}
process: {type: paths, file: eight-paths.csv}
product:
  maturity: 3
  payoff: max(K - S, 0)
  exercise:
    dates: [0, 1, 2, 3]
    basis: monomial
    degree: 2
    regressors: [S]
