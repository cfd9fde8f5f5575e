"""A simulated world in which every place repeats itself after a delay of its own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.datasets.builders import table_series
from stlab.datasets.units import MINUTE, Quantity
from stlab.errors import check_counts

LAGS = (2, 3, 4, 5, 6)
ECHO_STRENGTH = 0.95
NOISE = 0.5


@dataclass(frozen=True, eq=False)
class Echoes:
    """A simulated series, and the truth behind it: `lags` holds each place's delay in steps."""

    series: Series
    lags: np.ndarray


def simulate_echoes(*, places: int = 20, steps: int = 3000, seed: int = 0) -> Echoes:
    """Sound in canyons.

    What is heard now is 0.95 of what was heard `lag` steps ago, plus a fresh random sound. The lags
    are 2 to 6, scattered at random. Every place has a standard deviation of 1, and is recorded with
    a noise of 0.5. The graph is a ring that means nothing: no place affects another.
    """
    check_counts(places=places, steps=steps)
    rng = np.random.default_rng(seed)
    lags = rng.permutation(np.resize(LAGS, places))

    fresh_strength = (1 - ECHO_STRENGTH**2) ** 0.5  # keeps the variance at 1
    sound = rng.standard_normal((steps, places))
    for t in range(max(LAGS), steps):
        echo = sound[t - lags, np.arange(places)]
        sound[t] = ECHO_STRENGTH * echo + fresh_strength * sound[t]
    recorded = sound + NOISE * rng.standard_normal(sound.shape)

    names = [f"C{place}" for place in range(places)]
    next_names = names[1:] + names[:1]
    ring = graphs.from_edges(zip(names, next_names, strict=True), names)
    times = pd.date_range("2024-01-01", periods=steps, freq=MINUTE)
    table = pd.DataFrame(recorded, index=times, columns=names)
    quantity = Quantity("signal", "")
    series = table_series("echoes", table, MINUTE, quantity, adjacency=ring, simulated=True)
    return Echoes(series, lags)
