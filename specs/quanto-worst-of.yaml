# A note in euros on a European and an American index. It pays on the S&P's return in dollars, so that is a quanto.
# USD is the price of a dollar in euros, and its yield is the dollar's interest rate.
name: Quanto worst-of reverse convertible
params: {coupon: 14%, strike: 85%}
market:
  rate: 2.5%
  assets:
    SX5E: {spot: 5700, yield: 3%}
    SPX: {spot: 6800, yield: 1.2%, currency: USD}
    USD: {spot: 0.86, yield: 4%}
process:
  type: gbm
  vol: {SX5E: 19%, SPX: 21%, USD: 8%}
  correlation: {SX5E: {SPX: 0.7, USD: 0.1}, SPX: {USD: -0.25}}
product:
  maturity: 2y
  assets: [SX5E, SPX]
  define:
    worst: min(spots / at(spots, start))
  payoff: 100 * (coupon + min(worst / strike, 1))
simulation: {paths: 65536}
