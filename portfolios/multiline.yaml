# A made-up non-life insurer with three lines. It shows most of the format; docs/portfolio.md has the rest.
name: Multi-line insurer
currency: EUR m

market:
  curve: 0.025               # spot rates: one number, {1: 0.02, 10: 0.03}, or {file: ...}
  rate_volatility: 0.008     # one standard deviation of a year's parallel shift: 80 basis points
  slope_volatility: 0.005    # a further shift that fades with maturity
  spread_volatility: 0.005

assets:                      # market values today
  - {name: Equities, type: stock, value: 140, drift: 0.06, volatility: 0.2}
  - {name: Real estate, type: property, value: 80, drift: 0.04, volatility: 0.11}
  # Bonds are cash flows on the curve, so a mismatch with the reserves' payout shows as capital.
  - {name: Government bonds, type: bond, value: 480, maturity: 8, coupon: 0.02}
  - {name: Corporate bonds, type: bond, value: 290, maturity: 5, coupon: 0.035, spread: 0.012}
  - {name: Cash, type: cash, value: 70, rate: 0.02}

other_liabilities: 60        # own funds = 1,060 of assets - 640 of reserves - 60

lines:
  - name: Motor
    premium: 300
    expenses: 75
    attritional: {distribution: lognormal, mean: 190, cv: 0.07}          # the year's total of small claims
    frequency: {distribution: negative_binomial, mean: 8, variance: 14}  # large claims: how many
    severity: {distribution: pareto, alpha: 2.2, minimum: 1, cap: 100}   # and how large
    # Today's best estimate, its one-year coefficient of variation, and the share paid in each year.
    reserve: {value: 340, cv: 0.06, payout: [0.35, 0.25, 0.15, 0.1, 0.08, 0.07]}
    reinsurance:
      # 20 in excess of 5 on each large claim, with two reinstatements at 100% of the premium.
      - {type: xl, retention: 5, limit: 20, premium: 1, reinstatements: [1, 1]}

  - name: Property
    premium: 200
    expenses: 55
    attritional: {distribution: gamma, mean: 95, cv: 0.1}
    frequency: {distribution: poisson, mean: 1.2}
    severity: {distribution: pareto, alpha: 1.3, minimum: 6, cap: 500}
    reserve: {value: 70, cv: 0.1, payout: [0.8, 0.2]}
    reinsurance:             # a tower up to 300; what a claim costs beyond that comes back
      - {type: xl, retention: 25, limit: 75, premium: 6, reinstatements: [1]}
      - {type: xl, retention: 100, limit: 200, premium: 4, reinstatements: [1]}

  - name: Liability
    premium: 110
    expenses: 28
    frequency: {distribution: negative_binomial, mean: 60, variance: 130}
    severity: {distribution: lognormal, mean: 1.2, cv: 2.5, cap: 50}
    reserve: {value: 230, cv: 0.11, payout: [0.15, 0.15, 0.15, 0.15, 0.1, 0.1, 0.1, 0.1]}
    reinsurance:
      - {type: quota_share, share: 0.25, commission: 0.25}

dependence:
  copula: t                  # every driver named below has its bad years with the others, even at correlation 0
  df: 6
  correlations:              # a higher driver means more of that thing
    - [Equities, Real estate, 0.5]
    - [Equities, spreads, -0.55]
    - [Real estate, spreads, -0.3]
    - [Equities, rates, 0.15]
    - [Motor.reserve, Liability.reserve, 0.5]
    - [Motor.attritional, Motor.reserve, 0.4]
    - [Motor.attritional, Property.attritional, 0.25]
    - [Motor.attritional, Liability.reserve, 0.2]
    - [Liability.frequency, Liability.reserve, 0.35]

measures:                    # the first is the headline
  - {type: var, level: 0.995}
  - {type: es, level: 0.99}
  - {type: power_tail, level: 0.99, gamma: 2}

scenarios:                   # for `solvcap whatif`; assets that are not named keep their proportions in the rest
  - {name: More equities, allocation: {Equities: 23%}}
  - {name: Shorter bonds, set: {assets.Government bonds.maturity: 3}}
  - {name: Higher tower, set: {lines.Property.reinsurance.2.limit: 400, lines.Property.reinsurance.2.premium: 5.5}}
