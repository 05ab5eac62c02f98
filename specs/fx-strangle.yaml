# A strangle on an exchange rate, whose smile is quoted by delta.
# Its strikes are those of the broker's 25-delta strangle, so it costs what one vol of 10.4% gives.
name: FX strangle
market:
  rate: 4%          # of the pricing currency
  assets:
    EURUSD:
      spot: 1.1
      yield: 2%     # of the foreign currency
      surface:
        quotes:
          3m: {atm: 9%, rr25: -0.8%, bf25: 0.25%}
          1y: {atm: 10%, rr25: -1.5%, bf25: 0.4%, rr10: -2.9%, bf10: 1.4%}
        delta: spot
        butterfly: market
process: {type: local_vol}
params: {low: 1.05360, high: 1.20831, notional: 1e6}
product:
  maturity: 1y
  payoff: notional * (max(low - EURUSD, 0) + max(EURUSD - high, 0))
