"""Writes weather.csv: made-up hours of load (MW), and of wind and solar output as shares of capacity."""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

FIRST_YEAR, YEARS = 2015, 6
LATITUDE = np.radians(54)

rng = np.random.default_rng(1)
times = np.arange(f"{FIRST_YEAR}-01-01", f"{FIRST_YEAR + YEARS}-01-01", dtype="datetime64[h]")
days, years = times.astype("datetime64[D]"), times.astype("datetime64[Y]")
hour, day_of_year = (times - days).astype(int), (days - years).astype(int)
# 1 in the middle of January, and -1 in July.
winter = np.cos(2 * np.pi * (day_of_year - 15) / 365.25)


def persistent(hours):
    """Standard normal noise that remembers about so many hours."""
    memory = np.exp(-1 / hours)
    shocks = np.sqrt(1 - memory**2) * rng.standard_normal(len(times))
    return lfilter([1], [1, -memory], shocks, zi=[memory * rng.standard_normal()])[0]


def peak(centre, width):
    return np.exp(-0.5 * ((hour - centre) / width) ** 2)


# High pressure lasts for days. It is calm and clear, and in winter cold. Its slow part makes the years differ.
pressure = persistent(90) + 0.12 * persistent(4000)
temperature = 9 - 8 * winter - 3 * winter * pressure + 2 * persistent(60) + 3 * peak(15, 4)

speed = np.exp(1.95 + 0.15 * winter - 0.28 * pressure + 0.25 * persistent(14) + 0.06 * peak(14, 4))
wind = 0.95 * expit((speed - 8.5) / 1.4) * np.clip(speed - 2.5, 0, 1)

tilt = np.radians(-23.44) * np.cos(2 * np.pi * (day_of_year + 10) / 365.25)
sun = np.sin(LATITUDE) * np.sin(tilt) + np.cos(LATITUDE) * np.cos(tilt) * np.cos(np.pi * (hour - 11.5) / 12)
solar = np.maximum(sun, 0) * (0.15 + 0.8 * expit(0.3 - 0.5 * winter + 0.6 * pressure + 1.2 * persistent(18)))

activity = (110 * peak(8, 2) + 120 * peak(13, 3.5) + 190 * peak(18.5, 2.2)) * np.where(
    np.is_busday(days), 1, 0.7
)
load = (480 + activity + 13 * np.maximum(15 - temperature, 0)) * (1 + 0.015 * persistent(6))

rows = zip(times.astype("datetime64[m]").astype(str), load, wind, solar, strict=True)
lines = ["time,load,wind,solar", *("{},{:.1f},{:.3f},{:.3f}".format(*row) for row in rows)]
Path(__file__).with_name("weather.csv").write_text("\n".join(lines) + "\n")
