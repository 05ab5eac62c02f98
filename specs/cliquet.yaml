# prev(S) is the price on the schedule's previous date, or at the start.
name: Cliquet
params: {lo: -3%, hi: 5%}
market:
  rate: 5%
  assets:
    S: {spot: 100}
process: {type: gbm, vol: 25%}
product:
  maturity: 3y
  schedules:
    resets: {every: 3m}
  define:
    growth: S / prev(S) - 1
  payoff: 100 * max(sum(clamp(growth, lo, hi)[resets]), 0)
