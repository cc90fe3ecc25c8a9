# A made-up captive that insures its parent's plants and liability: few claims, and a balance sheet that rests on cover.
name: Captive
currency: USD

market:
  curve: {1: 3.9%, 3: 3.7%, 10: 4.2%}    # linear in between, flat beyond
  rate_volatility: 0.9%
  spread_volatility: 0.6%

assets:
  - {name: Deposits, type: cash, value: 9_000_000, rate: 3.5%}
  - name: Bond fund
    type: bond
    value: 22_000_000
    maturity: 4
    coupon: 4.5%
    spread: 0.9%
    pool_default: {probability: 0.4%, recovery: 40%, correlation: 0.2}   # for many issuers, not for one
  - {name: Equity fund, type: stock, value: 3_000_000, drift: 7%, volatility: 18%}

other_liabilities: 500_000

lines:
  - name: Plants
    premium: 7_500_000
    expenses: 400_000
    frequency: {distribution: poisson, mean: 4}
    # A lognormal body, and a generalised Pareto tail for the 8% of claims above 2 million.
    severity:
      distribution: spliced
      body: {distribution: lognormal, mean: 600_000, cv: 1.5}
      tail: {threshold: 2_000_000, probability: 8%, shape: 0.6, scale: 1_500_000}
    reinsurance:
      # Without this unlimited layer, the power-tail measure with gamma 0.5 would be infinite.
      # The captive keeps the first million that reaches the layer in a year.
      - {type: xl, name: Per risk, retention: 2_500_000, limit: unlimited, aggregate_deductible: 1_000_000, premium: 1_500_000}
      - {type: stop_loss, name: Aggregate, retention: 9_000_000, limit: 4_000_000, premium: 150_000}

  - name: Liability
    premium: 2_200_000
    expenses: 200_000
    frequency: {distribution: negative_binomial, mean: 12, variance: 20}
    severity: {distribution: lognormal, mean: 140_000, cv: 2.5, cap: 5_000_000}   # the policy limit
    reserve: {value: 16_000_000, cv: 12%, payout: [20%, 25%, 20%, 15%, 10%, 10%]}
    claims_payout: [5%, 10%, 20%, 25%, 20%, 10%, 10%]   # of a new year's claims, for `solvcap project`

dependence:                              # Gaussian unless it says otherwise
  correlations:
    - [Equity fund, spreads, -0.5]
    - [spreads, defaults, 0.6]
    - [Liability.frequency, Liability.reserve, 0.3]

# With no `measures`: VaR 99.5%, ES 99%, and power_tail at 99% with gamma 0.5 and 2.
