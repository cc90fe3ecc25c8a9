format: 1
own_funds: 20
model:
  exchange: handoff    # its results were 3 a + 4 b
  factors:
    a: {distribution: normal, mean: 0, sd: 1}
    b: {distribution: lognormal, mean: 1, cv: 0.3}
dependence:
  correlations: [[a, b, 0.2]]
measures:
  - {type: es, level: 0.99}
simulation: {evaluations: 300}
