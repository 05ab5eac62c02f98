# S[continuous] watches the price at all times, by Brownian bridge. YAML needs the quotes for the colon.
name: Down-and-in put
params: {K: 100, barrier: 85}
market:
  rate: 5%
  assets:
    S: {spot: 100, yield: 2%}
process: {type: gbm, vol: 25%}
product:
  maturity: 1y
  payoff: 'min(S[continuous]) <= barrier ? max(K - S, 0) : 0'
