# Written from Solvency II returns. Each value is read from them, derived from them and the standard
# formula, or assumed. Replace what you know better; docs/solvency-ii.md says how each was chosen.
name: "returns"                                                                 # assumed, from the file's name
currency: EUR thousand                                                          # derived
valuation_date: 2025-12-31                                                      # read
market:
  curve: 2.5%                                                                   # assumed; EIOPA's file can stand here
  rate_volatility: 0.4435%                                                      # derived from the market charge
  spread_volatility: 0.5639%                                                    # derived from the market charge

assets:
  - {name: Government bonds, type: bond, value: 370000, maturity: 7, coupon: 2.5%, sector: government, rating: A}  # value read; the rest assumed
  - {name: Corporate bonds, type: bond, value: 250000, maturity: 7, coupon: 3.5%, spread: 1%, rating: A}  # value read; the rest assumed
  - {name: Equity funds, type: stock, value: 54000, drift: 6%, volatility: 18.4%, class: type_1}  # value an assumed part of the funds; volatility derived; drift assumed
  - {name: Bond funds, type: bond, value: 36000, maturity: 7, coupon: 3.5%, spread: 1%, rating: A}  # value an assumed part of the funds; the rest assumed
  - {name: Listed equities, type: stock, value: 49000, drift: 6%, volatility: 18.4%, class: type_1}  # value read; volatility derived; drift assumed
  - {name: Unlisted equities, type: stock, value: 9000, drift: 6%, volatility: 24.76%, class: type_2}  # value read; volatility derived; drift assumed
  - {name: Property, type: property, value: 45000, drift: 3%, volatility: 10.87%, fixed: true}  # value read; volatility derived; drift assumed
  - {name: Cash, type: cash, value: 31000, rate: 2%, rating: A}                 # value read; the rest assumed
  - {name: Receivables, type: receivable, value: 38000}                         # read
  - {name: Other assets, type: other, value: 16300}                             # read

other_liabilities: 73000                                                        # derived: all else, to leave own funds
# A premium is last year's written one, and a quota share stands for all reinsurance. Each cv is the
# formula's sigma, scaled to the published charge.
lines:
  - {name: Income protection, segment: income_protection, premium: 41000, expenses: 31%,  # premium read; expenses derived
     attritional: {distribution: lognormal, mean: 55%, cv: 0.16}, reinsurance: [{type: quota_share, share: 2%}],  # derived
     reserve: {value: 32100, recoverable: 900, cv: 0.145, payout: [0.446, 0.23, 0.142, 0.09, 0.055, 0.028, 0.009]},  # amounts read; cv derived; payout derived
     premium_provision: 4200, solvency_ii: {last_premium: 39770, last_net_premium: 38975, last_net_written: 40180, future_profit: 1453}}  # read; profit derived
  - {name: Motor liability, segment: motor_liability, premium: 152000, expenses: 23%,  # premium read; expenses derived
     attritional: {distribution: lognormal, mean: 71%, cv: 0.113}, reinsurance: [{type: quota_share, share: 4%}],  # derived
     reserve: {value: 209000, recoverable: 27000, cv: 0.09, payout: [0.446, 0.23, 0.142, 0.09, 0.055, 0.028, 0.009]},  # amounts read; cv derived; payout derived
     premium_provision: 20700, solvency_ii: {last_premium: 147440, last_net_premium: 141542, last_net_written: 145920, future_profit: 5277}}  # read; profit derived
  - {name: Other motor, segment: other_motor, premium: 83000, expenses: 24%,    # premium read; expenses derived
     attritional: {distribution: lognormal, mean: 67%, cv: 0.119}, reinsurance: [{type: quota_share, share: 7%}],  # derived
     reserve: {value: 14100, recoverable: 1100, cv: 0.08, payout: [0.446, 0.23, 0.142, 0.09, 0.055, 0.028, 0.009]},  # amounts read; cv derived; payout derived
     premium_provision: 10900, solvency_ii: {last_premium: 80510, last_net_premium: 74874, last_net_written: 77190, future_profit: 2791}}  # read; profit derived
  - {name: Fire and property, segment: fire_property, premium: 128000, expenses: 26%,  # premium read; expenses derived
     attritional: {distribution: lognormal, mean: 57%, cv: 0.112}, reinsurance: [{type: quota_share, share: 28%}],  # derived
     catastrophes: {10: 13000, 50: 34200, 200: 78500, 1000: 206000},            # derived for 200 years, for all lines; the shape assumed
     reserve: {value: 45000, recoverable: 26000, cv: 0.1, payout: [0.446, 0.23, 0.142, 0.09, 0.055, 0.028, 0.009]},  # amounts read; cv derived; payout derived
     premium_provision: 5900, solvency_ii: {last_premium: 124160, last_net_premium: 89395, last_net_written: 92160, future_profit: 3333}}  # read; profit derived
  - {name: General liability, segment: general_liability, premium: 36000, expenses: 29%,  # premium read; expenses derived
     attritional: {distribution: lognormal, mean: 52%, cv: 0.215}, reinsurance: [{type: quota_share, share: 12%}],  # derived
     reserve: {value: 75500, recoverable: 12500, cv: 0.11, payout: [0.446, 0.23, 0.142, 0.09, 0.055, 0.028, 0.009]},  # amounts read; cv derived; payout derived
     premium_provision: 2900, solvency_ii: {last_premium: 34920, last_net_premium: 30730, last_net_written: 31680, future_profit: 1146}}  # read; profit derived
reinsurers: [{name: Reinsurers, rating: A}]                                     # assumed
operational:
  frequency: {distribution: poisson, mean: 0.1}                                 # assumed
  severity: {distribution: lognormal, mean: 5286, cv: 1}                        # derived from its charge
dependence: {preset: solvency_ii}                                               # assumed
measures: [{type: var, level: 0.995, profit_credit: 0}, {type: es, level: 0.99, profit_credit: 0}]  # assumed

solvency_ii:
  foreseeable_dividends: 12000                                                  # read
  deferred_tax_assets: 9000                                                     # read
  mcr_floor: 4000                                                               # read
  subordinated: {tier_2: 40000}                                                 # read
  given:                                                                        # remove one to have it computed
    market: 78400                                                               # read
    default: 11900                                                              # read
    health: 21300                                                               # read
    non_life: 146500                                                            # read
    operational: 14800                                                          # read
    tax_adjustment: -21000                                                      # read
    risk_margin: 20600                                                          # read
    non_life.catastrophe: 56500                                                 # derived: what the non-life charge leaves
