market:
  rate: 0.04
  assets:
    A: {spot: 100, yield: 0.02, surface: a.csv}
    B: {spot: 100, yield: 0.02, surface: b.csv}
    C: {spot: 100, yield: 0.02, surface: c.csv}
process: {type: local_vol, correlation: 0.6}
product:
  maturity: 3
  schedules: {dates: {count: 6}}
  define: {worst: min(spots) / 100}
  events: [{dates: dates, when: worst >= 100%, pay: 104 + 4 * i, stop: true}]
  payoff: 'worst < 60% ? 100 * worst : 100'
