# A put under local vol, on a grid of implied vols. mcdsl fit shows how well the grid is matched.
name: Put on a smile
market:
  rate: 3%
  assets:
    S:
      spot: 100
      yield: 1%
      surface:
        strikes: [70, 85, 100, 115, 130]
        vols:
          3m: [null, 26.5%, 21%, 18%, null]
          1y: [29%, 24.5%, 21%, 18.8%, 17.8%]
process: {type: local_vol}
params: {K: 85}
product:
  maturity: 1y
  payoff: max(K - S, 0)
