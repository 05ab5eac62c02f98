market: {rate: 0.05, assets: {S: {spot: 100}}}
process: {type: garch, omega: 4e-6, alpha: 0.08, beta: 0.89}
product:
  maturity: 1
  schedules: {fixings: {count: 252}}
  payoff: max(mean(S[fixings]) - 100, 0)
