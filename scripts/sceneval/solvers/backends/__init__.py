"""The solvers of one deterministic program."""
