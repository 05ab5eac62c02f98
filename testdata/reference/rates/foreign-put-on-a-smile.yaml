market:
  rate: 0.04
  assets:
    S:
      spot: 100
      yield: 0.015
      currency: FX
      surface:
        strikes: [60, 80, 100, 120, 150]
        vols:
          1y: [0.33, 0.27, 0.225, 0.2, 0.185]
          2y: [0.31, 0.265, 0.23, 0.208, 0.192]
    FX: {spot: 0.9, yield: 0.01}
process:
  type: local_vol
  vol: {FX: 0.1}
  correlation: -0.35
product: {maturity: 2, payoff: 'FX * max(80 - S, 0)'}
