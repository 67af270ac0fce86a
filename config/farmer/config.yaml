# yaml-language-server: $schema=../schema.json
# The textbook farmer, with three equally likely harvests. The optimum is -108,390.
name: farmer
seed: 1

model: {file: model.py}

data:
  scenarios:
    values:
      wheat: [2.0, 2.5, 3.0]
      corn: [2.4, 3.0, 3.6]
      beets: [16, 20, 24]

methods:
  moment_matching: {}
  monte_carlo: {}
  quantization: {}                # with room for all three harvests, it returns them

sizes: [10, 50, 250]
replications: 25
