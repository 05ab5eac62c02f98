# The payoff is paid at maturity. Under GBM, auto finds that it can be integrated exactly;
# add --reducers none to watch it simulated.
name: European call
params: {K: 100}
market:
  rate: 5%
  assets:
    S: {spot: 100, yield: 2%}
process: {type: gbm, vol: 25%}
product:
  maturity: 1y
  payoff: max(S - K, 0)
