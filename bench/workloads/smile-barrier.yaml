market:
  rate: 0.04
  assets:
    S: {spot: 100, yield: 0.02, surface: a.csv}
process: {type: local_vol}
product:
  maturity: 3
  schedules: {weeks: {count: 156}}
  payoff: 'max(S[weeks]) < 150 ? max(S - 100, 0) : 0'
