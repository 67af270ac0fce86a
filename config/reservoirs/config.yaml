# yaml-language-server: $schema=../schema.json
# Twelve monthly stages by SDDP. Each month draws among sixty years of made-up inflows (see make_inflows.py).
name: reservoirs
seed: 1

model: {file: model.py}

# The root is January, whose inflow is known, so the first period is February.
data:
  history: {file: inflows.csv, seasons: 12, first_season: 2}

methods: [latin_hypercube, monte_carlo]

# So many outcomes at each of eleven stages.
branchings: [5^11, 20^11]
replications: 6

# Sixty years of such inflows cannot tell the best policy more closely than that.
verdict: {relative: 0.03}
solver: {sddp_gap: 0.01}
