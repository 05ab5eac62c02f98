# A cliquet turns on the smile of the future, which local vol flattens. See how much: mcdsl compare --models.
# Heston's parameters are left out, so they are fitted to the surface.
name: Cliquet under stochastic-local vol
params: {lo: -3%, hi: 5%}
market:
  rate: 3%
  assets:
    S:
      spot: 100
      yield: 1%
      surface:
        strikes: [70, 80, 90, 100, 110, 120, 135]
        vols:
          3m: [29.91%, 26.60%, 23.15%, 19.49%, 16.46%, 15.81%, 16.61%]
          6m: [28.80%, 25.69%, 22.52%, 19.32%, 16.66%, 15.60%, 15.97%]
          1y: [27.09%, 24.43%, 21.86%, 19.44%, 17.38%, 16.01%, 15.45%]
          2y: [25.23%, 23.30%, 21.54%, 19.94%, 18.53%, 17.38%, 16.19%]
process: {type: slv}
product:
  maturity: 2y
  schedules:
    resets: {every: 3m}
  define:
    growth: S / prev(S) - 1
  payoff: 100 * max(sum(clamp(growth, lo, hi)[resets]), 0)
simulation: {paths: 65536}
