"""Simulated worlds. Each plants a structure, so that we can ask whether a model finds it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.datasets.traffic import FLOW
from stlab.errors import check_choice, check_counts

# Each type of place has one busy spell a day: (its hour on weekdays, its hour at weekends).
BUSY_HOURS = {"homes": (7.5, 11.0), "offices": (17.0, 11.0), "nightlife": (21.0, 23.0)}
WEEKEND_STRENGTH = {"homes": 0.4, "offices": 0.1, "nightlife": 1.2}


@dataclass(frozen=True, eq=False)
class Town:
    """A simulated series, and the truth behind it.

    kinds: the type of each place.
    """

    series: Series
    kinds: np.ndarray


def simulate_town(*, places: int = 18, weeks: int = 4, minutes: int = 5, seed: int = 0) -> Town:
    """Traffic counts around a ring road whose places are homes, offices or nightlife.

    The type of a place sets its rush hour, and weekends differ from weekdays. Types are scattered at
    random and all have the same range of flows, so neither position nor size gives a type away. Slow
    surges spread along the road, counts are noisy, and now and then a sensor reports 0 for a while.
    `minutes` is the time between readings; each reading counts five minutes of traffic.
    """
    check_counts(places=places, least=len(BUSY_HOURS))
    check_counts(weeks=weeks)
    check_choice("step in minutes", minutes, (5, 10, 15, 20, 30, 60))
    step = pd.Timedelta(minutes=minutes)
    rng = np.random.default_rng(seed)
    times = pd.date_range("2024-01-01", periods=weeks * 7 * 1440 // minutes, freq=step)
    hour, weekend = np.asarray(times.hour + times.minute / 60), np.asarray(times.day_of_week >= 5)

    def bump(centre: float, width: float) -> np.ndarray:
        return np.exp(-0.5 * (((hour - centre + 12) % 24 - 12) / width) ** 2)

    rhythm = {
        kind: 60 + 80 * bump(13.5, 4.5) + 260 * np.where(weekend, WEEKEND_STRENGTH[kind] * bump(late, 1.5), bump(at, 1))
        for kind, (at, late) in BUSY_HOURS.items()
    }
    kinds = rng.permutation(np.resize(list(BUSY_HOURS), places))
    names = tuple(f"P{i}" for i in range(places))
    links = [(names[i], names[(i + 1) % places], rng.uniform(400, 1200)) for i in range(places)]
    adjacency = graphs.from_edges((link[:2] for link in links), names)

    spread = 0.97 * (0.7 * np.eye(places) + 0.3 * graphs.random_walk(adjacency))
    surge = 0.03 * rng.standard_normal((len(times), places))
    for t in range(1, len(times)):
        surge[t] += spread @ surge[t - 1]
    expected = np.stack([rhythm[kind] for kind in kinds], axis=1) * rng.uniform(0.85, 1.15, places) * np.exp(surge)
    values = rng.poisson(expected).clip(min=1).astype(np.float32)
    for _ in range(weeks * places // 2):
        start = rng.integers(len(times))
        values[start : start + rng.integers(60, 150) // minutes, rng.integers(places)] = 0

    angle = 2 * np.pi * np.arange(places) / places
    series = Series(
        name="town",
        values=values[..., None],
        mask=values[..., None] != 0,
        times=times,
        step=step,
        places=names,
        channels=FLOW[:1],
        units=FLOW[1:],
        adjacency=adjacency,
        distances=graphs.link_lengths(links, names),
        coordinates=0.02 * np.stack([np.sin(angle), np.cos(angle)], axis=1),
        simulated=True,
    )
    return Town(series, kinds)
