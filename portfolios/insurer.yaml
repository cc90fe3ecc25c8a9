# A made-up insurer with what a published balance sheet has. docs/portfolio.md explains each key.
name: Regional insurer
currency: EUR m
valuation_date: 2026-12-31

market:
  curve: {1: 0.021, 5: 0.025, 10: 0.029}
  rate_volatility: 0.007
  spread_volatility: 0.005
  inflation_volatility: 0.01          # of claims
  currencies: {USD: {volatility: 9%}}  # amounts stay in euros

assets:
  - {name: Government bonds, type: bond, value: 430, maturity: 6, coupon: 2.5%, sector: government, rating: AA}
  - {name: Corporate bonds, type: bond, value: 260, maturity: 4, coupon: 3.5%, spread: 1.1%, rating: BBB+}
  - {name: Dollar bonds, type: bond, value: 70, maturity: 5, coupon: 4%, spread: 0.9%, rating: A, currency: USD}
  - {name: Equities, type: stock, value: 90, drift: 6%, volatility: 19%}
  - {name: Cash, type: cash, value: 50, rate: 1.5%, rating: A}
  # These are never traded, so what-ifs and the optimiser leave them alone.
  - {name: Offices, type: property, value: 45, drift: 3%, volatility: 11%, fixed: true}
  - {name: Receivables, type: receivable, value: 85, overdue: 6}
  - {name: Other assets, type: other, value: 20}

other_liabilities: 95

lines:
  - name: Motor
    segment: motor_liability
    premium: 260
    expenses: 24%                      # a percent sign here, or on the attritional mean, is a share of the premium
    attritional: {distribution: lognormal, mean: 66%, cv: 0.08}
    frequency: {distribution: poisson, mean: 5}
    severity: {distribution: pareto, alpha: 2.2, minimum: 1, cap: 100}
    severity_uncertainty: 15%          # all of a year's large claims may be dearer than thought
    events: data/storm_motor.csv
    inflation_sensitivity: 1.3
    reserve: {value: 330, recoverable: 45, cv: 0.07, payout: [0.35, 0.25, 0.15, 0.1, 0.08, 0.07]}
    premium_provision: 40
    reinsurance:
      - {type: xl, per: risk, retention: 5, limit: 45, reinstatements: [1, 1], premium: {loading: 40%}}  # not storms

  - name: Property
    segment: fire_property
    premium: 190
    expenses: 30%
    attritional: {distribution: gamma, mean: 52%, cv: 0.1}
    frequency: {distribution: poisson, mean: 2}
    severity: {distribution: lognormal, mean: 4, cv: 1.2, cap: 80}
    events: data/storm_property.csv    # the same storms as Motor's, with their standard deviations
    reserve: {value: 60, recoverable: 25, cv: 0.1, payout: [0.8, 0.2]}
    premium_provision: 25
    reinsurance:
      - {type: quota_share, share: 25%, commission: 28%}

  - name: Health
    segment: medical_expense
    premium: 80
    expenses: 18%
    attritional: {distribution: lognormal, mean: 76%, cv: 0.06}
    reserve: {value: 25, cv: 0.06, payout: [0.9, 0.1]}
    premium_provision: -4

reinsurance:                           # over several lines, on what their own treaties leave of each event
  - name: Storm
    type: xl
    per: event                         # it does not pay on one large claim
    lines: [Motor, Property]
    retention: 20
    limit: 130
    reinstatements: [1]
    premium: {measure: {type: wang, shift: 0.25}}

reinsurers:
  - {name: North Re, rating: AA-, share: 50%}
  - {name: Harbour Re, rating: A, share: 30%}
  - {name: Island Re, rating: BBB, share: 20%}

operational:
  frequency: {distribution: poisson, mean: 0.8}
  severity: {distribution: lognormal, mean: 1.5, cv: 2, cap: 60}

dependence:
  preset: solvency_ii
  correlations:
    - [inflation, Motor.severity, 0.4]

measures:
  - {type: var, level: 0.995, profit_credit: 0}   # expected profit does not lower the capital
  - {type: es, level: 0.99, profit_credit: 0}
