# The yield of an exchange rate is the foreign interest rate. Desks set mixing so as to match quoted no-touches:
# try --set process.mixing=60%.
name: FX double no-touch under stochastic-local vol
params: {low: 1.05, high: 1.17}
market:
  rate: 4%
  assets:
    EURUSD:
      spot: 1.1
      yield: 2%
      surface:
        quotes:
          1m: {atm: 7.85%, rr25: -0.34%, bf25: 0.11%, rr10: -0.60%, bf10: 0.38%}
          3m: {atm: 7.71%, rr25: -0.46%, bf25: 0.25%, rr10: -0.82%, bf10: 0.82%}
          6m: {atm: 7.72%, rr25: -0.50%, bf25: 0.31%, rr10: -0.91%, bf10: 1.03%}
        delta: forward
        butterfly: smile
process: {type: slv, kappa: 2, mixing: 100%}
product:
  maturity: 6m
  payoff: 'min(EURUSD[continuous]) > low and max(EURUSD[continuous]) < high ? 100 : 0'
simulation: {paths: 65536}
