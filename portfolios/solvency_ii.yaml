# A made-up insurer that uses the whole standard formula. docs/solvency-ii.md explains each key.
name: Alpine Mutual
currency: EUR m
valuation_date: 2025-12-31             # so the rules of 2016 hold, and the report shows those of 2027 beside them

market:
  curve: {1: 0.021, 5: 0.025, 10: 0.029}
  rate_volatility: 0.6%
  spread_volatility: 0.6%
  inflation_volatility: 0.8%
  currencies: {USD: {volatility: 9%}}

assets:
  - {name: Government bonds, type: bond, value: 520, maturity: 6, coupon: 2.5%, sector: government, rating: AA}
  - {name: Covered bonds, type: bond, value: 120, maturity: 5, coupon: 2.8%, spread: 0.4%, sector: covered, rating: AAA}
  - {name: Corporate bonds, type: bond, value: 240, maturity: 4, coupon: 3.5%, spread: 1.1%, rating: BBB+}
  - {name: Valley Bank, type: bond, value: 55, maturity: 3, coupon: 3.2%, spread: 0.8%, rating: A, issuer: Valley Bank}
  - {name: Dollar bonds, type: bond, value: 60, maturity: 5, coupon: 4%, spread: 0.9%, rating: A, currency: USD}
  - {name: Equities, type: stock, value: 110, drift: 6%, volatility: 19%}
  - {name: Private equity, type: stock, value: 25, drift: 8%, volatility: 27%, class: type_2, fixed: true}
  - {name: Offices, type: property, value: 60, drift: 3%, volatility: 11%, fixed: true}
  - {name: Cash, type: cash, value: 50, rate: 1.5%, rating: A}
  - {name: Receivables, type: receivable, value: 70, overdue: 5}

other_liabilities: 110

lines:
  - name: Motor liability
    segment: motor_liability
    premium: 210
    expenses: 24%
    attritional: {distribution: lognormal, mean: 66%, cv: 0.09}
    frequency: {distribution: poisson, mean: 4}
    severity: {distribution: pareto, alpha: 2.2, minimum: 1, cap: 100}
    reserve: {value: 300, recoverable: 40, cv: 0.07, triangle: data/motor_paid.csv}
    premium_provision: 30
    reinsurance:
      - {type: xl, per: risk, retention: 5, limit: unlimited, premium: 2}
    solvency_ii:
      last_premium: 202                # last year's figures are next year's, unless you give them
      reserve_sigma: triangle          # the insurer's own, by Annex XVII
      catastrophe: {vehicles: {high_limit: 420000}}

  - name: Motor hull
    segment: other_motor
    premium: 110
    expenses: 25%
    attritional: {distribution: gamma, mean: 66%, cv: 0.08}
    reserve: {value: 20, cv: 0.08, payout: [0.9, 0.1]}
    premium_provision: 14
    solvency_ii:
      catastrophe:
        hail: {AT: {zone_weighted: 5200}}
        flood: {AT: {zone_weighted: 4600}}

  - name: Property
    segment: fire_property
    premium: 190
    expenses: 30%
    attritional: {distribution: gamma, mean: 50%, cv: 0.1}
    catastrophes: {10: 20, 50: 80, 200: 170, 1000: 300}   # the year's worst event, by return period
    reserve: {value: 55, recoverable: 20, cv: 0.1, payout: [0.8, 0.2]}
    premium_provision: -6
    reinsurance:
      - {type: quota_share, share: 25%, commission: 28%}
    solvency_ii:
      future_profit: 18                # for lapse risk
      catastrophe:
        windstorm: {AT: {zone_weighted: 90000}, DE: 9000}  # a plain number is the sum insured
        flood: {AT: {specified_loss: 120}}
        earthquake: {AT: {zone_weighted: 60000}}
        hail: {AT: {zone_weighted: 50000}}
        largest_fire: 45

  - name: Liability
    segment: general_liability
    premium: 50
    expenses: 28%
    attritional: {distribution: lognormal, mean: 60%, cv: 0.2}
    reserve: {value: 110, cv: 0.1, payout: [0.25, 0.2, 0.17, 0.13, 0.1, 0.08, 0.07]}
    premium_provision: 6
    solvency_ii:
      regions: {1: 80%, 2: 20%}
      catastrophe:
        liability: {general: {share: 70%, limit: 5}, professional: {share: 30%, limit: 3}}

  - name: Accident
    segment: income_protection
    premium: 60
    expenses: 30%
    attritional: {distribution: lognormal, mean: 58%, cv: 0.13}
    reserve: {value: 45, cv: 0.12, payout: [0.5, 0.3, 0.2]}
    solvency_ii:
      catastrophe:
        mass_accident: {AT: {death: 9000, permanent_disability: 24000}}
        accident_concentration: {AT: {people: 400, death: 0.05, permanent_disability: 0.12}}
        pandemic: {income_benefits: 6000}

reinsurance:
  - {name: Nature, type: xl, per: event, lines: [Motor hull, Property], retention: 25, limit: 150, reinstatements: [1], premium: 7}

reinsurers:
  - {name: North Re, rating: AA-, share: 60%}
  - {name: Harbour Re, rating: A, share: 40%}

operational:
  frequency: {distribution: poisson, mean: 0.8}
  severity: {distribution: lognormal, mean: 1.5, cv: 2, cap: 60}

dependence: {preset: solvency_ii}

measures:
  - {type: var, level: 0.995, profit_credit: 0}
  - {type: es, level: 0.99, profit_credit: 0}

solvency_ii:
  symmetric_adjustment: 2.9%
  tax_rate: 23%
  tax_capacity: 40                     # the most relief that can be justified
  foreseeable_dividends: 15
  subordinated: {tier_2: 60}           # this debt is not in other_liabilities

target_ratio: 180%

stresses:                              # for `solvcap stress`; docs/orsa.md explains these and the plan
  - {name: Stagflation, rates: 2%, spreads: 1%, equity: -25%, property: -15%, inflation: 2%}
  - {name: Flood and failure, claim: {Property: 260, Motor hull: 30}, default: North Re}

plan:                                  # for `solvcap project`
  years: 5
  growth: 4%
  tax_rate: 23%
  dividends: {share: 90%, above_ratio: 180%}
