# yaml-language-server: $schema=schema.json
# The paper's portfolio over three months, rebalanced at a cost, with independent returns each month.
name: multistage
seed: 2007

model:
  builtin: portfolio
  options: {target: 0, alpha: 1, beta: 10, transaction_cost: 0.001}

data:
  calibration: {builtin: markets}

# One month's distribution, and the paths from it on which every method is rolled.
benchmark: {method: pca, size: 20000, paths: 300}

methods:
  moment_matching: {}
  monte_carlo: {replications: 4}    # enough to see how far behind it is

# Moment matching needs more children than the 15 variables.
branchings: [[16, 16, 16], [32, 16, 16]]
replications: 12

tests:
  cross_test: {trees: 3}

# A tenth of the expected return, which is 0.2% of the wealth. The default of 1% would take hundreds of
# children at each node, and tens of thousands of paths to show it.
verdict: {relative: 0.1}
