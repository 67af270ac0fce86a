"""Writes inflows.csv: sixty years of made-up monthly inflows, seasonal, skewed, and independent in time."""

from pathlib import Path

import numpy as np

rng = np.random.default_rng(1)
lines = ["date,north,south"]
for month in range(60 * 12):
    anomaly = rng.multivariate_normal([0, 0], 0.45**2 * np.array([[1, 0.6], [0.6, 1]]))
    season = 0.5 * np.sin(2 * np.pi * (month - np.array([3, 1])) / 12)
    north, south = np.array([58, 36]) * np.exp(season + anomaly)
    lines.append(f"{1960 + month // 12}-{month % 12 + 1:02},{north:.1f},{south:.1f}")
Path(__file__).with_name("inflows.csv").write_text("\n".join(lines) + "\n")
