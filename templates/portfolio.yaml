# A small insurer to start from. Change the figures, then run: solvcap assess portfolio.yaml
# `solvcap check portfolio.yaml` lists any faults. Rates and shares are fractions: 0.2 and 20% are the same.
format: 1
name: My insurer
currency: EUR m                # a label: use one unit for every amount

assets:                        # market values today
  - {name: Equities, type: stock, value: 60, drift: 6%, volatility: 20%}
  - {name: Offices, type: property, value: 30, drift: 4%, volatility: 11%}
  - name: Bonds
    type: bond
    value: 240
    return: {distribution: normal, mean: 3%, sd: 4%}
  - {name: Cash, type: cash, value: 30, rate: 2%}

lines:
  - name: Motor
    premium: 130
    expenses: 30
    frequency: {distribution: negative_binomial, mean: 900, variance: 4000}     # claims a year
    severity: {distribution: lognormal, mean: 0.1, cv: 3, cap: 25}              # the size of each
    reserve: 200

other_liabilities: 40          # own funds = assets - reserves - other liabilities

measures:                      # the first is the headline
  - {type: var, level: 99.5%}
  - {type: es, level: 99%}
