# A costly model of your own. Run it with: solvcap assess with_profits.yaml --allow-code --workers 2
# Check it against its exact twin with: --set model.python=guarantee.py:closed_form
name: With-profits fund (made up)
currency: EUR m
own_funds: 400

model:
  python: guarantee.py:loss    # takes a DataFrame with a column for each factor
  factors:                     # as they will be in a year
    fund: {distribution: normal, mean: 0.04, sd: 0.07}         # the fund's log return
    rate: {distribution: normal, mean: 0.025, sd: 0.008}
    volatility: {distribution: lognormal, mean: 0.07, cv: 0.2}

dependence:
  correlations:
    - [fund, volatility, -0.5]
    - [fund, rate, 0.2]

measures:
  - {type: var, level: 0.995}
  - {type: es, level: 0.99}

simulation: {evaluations: 1200}
