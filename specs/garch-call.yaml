# The parameters of Duan (1995), per day. The payoff is in basis points of the spot.
name: Call under GARCH(1,1)
market:
  rate: 0
  assets:
    S: {spot: 1}
process:
  type: garch
  omega: 1.524e-5
  alpha: 0.1883
  beta: 0.7162
  lambda: 0.007452
  periods: 365
product:
  maturity: 30d
  payoff: 10000 * max(S - 1, 0)
