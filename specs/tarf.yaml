# Gains count towards a target, and end the trade when they reach it. Losses are doubled.
# For a currency, yield is the foreign rate.
name: Target redemption forward
params: {K: 1.08, target: 0.15, notional: 1_000_000}
market:
  rate: 4%
  assets:
    S: {spot: 1.10, yield: 2%}
process: {type: gbm, vol: 9%}
product:
  maturity: 1y
  schedules:
    fixings: {every: 1m}
  define:
    gain: max(S - K, 0)
  state: {won: 0}
  events:
    - dates: fixings
      pay: notional * (min(gain, target - won) - 2 * max(K - S, 0))
      set: {won: won + gain}
    - {dates: fixings, when: won >= target, stop: true}
