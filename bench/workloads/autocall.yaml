market:
  rate: 0.05
  assets: {A: {spot: 50}, B: {spot: 120}, C: {spot: 3400}}
process: {type: gbm, vol: {A: 0.3, B: 0.25, C: 0.18}, correlation: 0.55}
product:
  maturity: 3
  schedules: {obs: {every: 3m}}
  define: {worst: 'min(spots / at(spots, start))'}
  state: {missed: 0}
  events:
    - {dates: obs, when: worst >= 0.8, pay: 2 * (1 + missed)}
    - {dates: obs, set: {missed: 'worst >= 0.8 ? 0 : missed + 1'}}
    - {dates: obs, when: worst >= 1, pay: 100, stop: true}
  payoff: 'worst < 0.6 ? 100 * worst : 100'
