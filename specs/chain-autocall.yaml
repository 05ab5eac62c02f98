# A two-year autocallable, priced on the smile of an option chain.
# The chain is made up, but is laid out as Cboe's download is. Put your own in its place.
name: Autocallable on an option chain
market:
  date: 2026-12-18
  rate: 4%
  assets:
    S: {spot: 5000, surface: chain-autocall.csv, yield: implied}
process: {type: local_vol}
params: {start_level: 5000, coupon: 4, barrier: 70%}
product:
  maturity: 2028-12-15
  schedules:
    calls: [2027-06-18, 2027-12-17, 2028-06-16, 2028-12-15]
  define: {level: S / start_level}
  events:
    - {dates: calls, when: level >= 100%, pay: 100 + coupon * (i + 1), stop: true}
  payoff: 'level < barrier ? 100 * level : 100'
