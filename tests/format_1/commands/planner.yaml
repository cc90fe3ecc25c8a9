format: 1
name: Planner
assets:
  - {name: Stock, type: stock, value: 100, drift: 6%, volatility: 20%}
  - {name: Cash, type: cash, value: 100, rate: 1%}
other_liabilities: 100
lines:
  - {name: Fire, premium: 100, attritional: {distribution: gamma, mean: 90%, cv: 0.15}}
measures: [{type: var, level: 0.995, profit_credit: 0}]
target_ratio: 150%
stresses: [{name: Crash, equity: -30%}]
plan: {years: 2, growth: 3%, tax_rate: 25%}
scenarios: [{name: Less stock, allocation: {Stock: 30%}}]
limits: {min_ratio: 160%, max_turnover: 30%}
