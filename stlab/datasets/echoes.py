"""A simulated world in which every place repeats itself after a delay of its own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.datasets import readers
from stlab.errors import check_counts

LAGS = (2, 3, 4, 5, 6)
KEPT, NOISE = 0.95, 0.5


@dataclass(frozen=True, eq=False)
class Echoes:
    """A simulated series, and the truth behind it: `lags` holds each place's delay in steps."""

    series: Series
    lags: np.ndarray


def simulate_echoes(*, places: int = 20, steps: int = 3000, seed: int = 0) -> Echoes:
    """Sound in canyons. What is heard now is 0.95 of what was heard `lag` steps ago, plus a fresh random sound.

    The lags are 2 to 6, scattered at random. Every place has a spread of 1, and is recorded with a noise of 0.5.
    The graph is a ring that means nothing: no place affects another.
    """
    check_counts(places=places, steps=steps)
    rng, step = np.random.default_rng(seed), pd.Timedelta(minutes=1)
    lags, sound = rng.permutation(np.resize(LAGS, places)), rng.standard_normal((steps, places))
    for t in range(max(LAGS), steps):
        sound[t] = KEPT * sound[t - lags, np.arange(places)] + (1 - KEPT**2) ** 0.5 * sound[t]
    names = [f"C{i}" for i in range(places)]
    heard = sound + NOISE * rng.standard_normal(sound.shape)
    table = pd.DataFrame(heard, pd.date_range("2024-01-01", periods=steps, freq=step), names)
    ring = graphs.from_edges(zip(names, names[1:] + names[:1], strict=True), names)
    return Echoes(readers.to_series("echoes", table, step, ("signal", ""), adjacency=ring, simulated=True), lags)
