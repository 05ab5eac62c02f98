# mcdsl compare shows what each reducer does here, beside the Fourier price.
# Remove the scheme to get qe, which needs a fifth of the steps.
name: Heston call
params: {K: 100}
market:
  rate: 0
  assets:
    S: {spot: 100}
process:
  type: heston
  v0: 0.02      # variance now
  kappa: 0.5    # speed of mean reversion
  theta: 0.05   # long-run variance
  xi: 0.3       # vol of variance
  rho: -0.4
  scheme: milstein
product:
  maturity: 1y
  payoff: max(S - K, 0)
