# yaml-language-server: $schema=../schema.json
# Which days can stand for six years of hours, when an island plans its power system?
# The weather is made up. `sceneval init` writes weather.csv; in a checkout, `python make_weather.py` does.
name: representative_days
seed: 1

model: {file: model.py}

data:
  history: {file: weather.csv, period: day}

methods:
  problem_driven: {}
  k_medoids: {scale: true}
  k_medoids_extremes: {generator: k_medoids, scale: true, keep: {highest: load, lowest_sum: wind}}
  monte_carlo: {}
  # tsam: {}  # needs the extra: pip install "sceneval[tsam]"

sizes: [12, 24]
replications: 8

# Fewer than by default, so that the study takes minutes.
tests:
  holdout: {folds: 3, trees: 1, resamples: 10}
  rare_trees: {trees: 25}
  gap_intervals: false
  information_value: false
