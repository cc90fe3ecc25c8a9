# An insurer calibrated from data files. Every file in data/ is made up. `solvcap check` says how each was read.
name: Calibrated insurer (made-up data)
currency: EUR

market:
  curve: {file: data/curve.csv}    # or EIOPA's workbook: {file: EIOPA_RFR_..._Term_Structures.xlsx, column: Euro}
  rate_volatility: 0.8%
  spread_volatility: 0.5%

assets:
  - {name: Bonds, type: bond, holdings: {file: data/bonds.csv}}    # its value is the sum of the holdings
  # The history gives the volatility. It would give the drift too, but eight years say little about that.
  - {name: Equities, type: stock, value: 9_000_000, drift: 6%, prices: {file: data/equity_prices.csv}}
  - {name: Cash, type: cash, value: 4_000_000, rate: 2%}

other_liabilities: 12_000_000

lines:
  - name: Motor
    premium: 42_000_000
    expenses: 8_500_000
    attritional: {distribution: lognormal, mean: 32_000_000, cv: 7%}
    reserve: {triangle: data/motor_paid.csv}    # see: solvcap fit triangle portfolios/data/motor_paid.csv

  - name: Property
    premium: 16_000_000
    expenses: 3_500_000
    attritional: {distribution: gamma, mean: 4_500_000, cv: 10%}
    # See: solvcap fit claims portfolios/data/fire_claims.csv --reporting-threshold 50000 --inflation 3%
    claims: {file: data/fire_claims.csv, reporting_threshold: 50_000, inflation: 3%, cap: 20_000_000}
    events: {file: data/windstorm.csv}
    reinsurance:                                # one layer sees the fire claims, and the other the windstorms
      - {type: xl, per: risk, retention: 3_000_000, limit: 17_000_000, premium: 500_000, reinstatements: [1]}
      - {type: xl, per: event, retention: 3_000_000, limit: 27_000_000, premium: 1_100_000, reinstatements: [1]}
