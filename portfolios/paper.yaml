# The insurer of Bettels and Weber (arXiv 2408.02401), section 4: three independent risks and own funds of 1,000.
name: Paper insurer

assets:
  # A stock grows by exp(drift - volatility²/2 + volatility Z) in the year, for a standard normal Z.
  - {name: Stock, type: stock, value: 526.25, drift: 0.02, volatility: 0.2}
  # A bond can be given by the distribution of its return.
  - name: Bond
    type: bond
    value: 526.25
    return: {distribution: beta, a: 2, b: 2, low: -0.05, high: 0.05}

lines:
  - name: Claims
    premium: 51.5
    reserve: 52.5                                     # a plain number stays constant
    frequency: {distribution: poisson, mean: 5}       # the number of claims in the year
    severity: {distribution: exponential, mean: 10}   # the size of each

# The first measure is the headline. power_tail is the paper's family: gamma 1 is expected shortfall,
# a lower gamma leans further into the tail, and a higher one less far.
measures:
  - {type: var, level: 0.995}
  - {type: es, level: 0.99}
  - {type: power_tail, level: 0.99, gamma: 0.5}
  - {type: power_tail, level: 0.99, gamma: 2}
