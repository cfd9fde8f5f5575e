"""Simulated worlds in which something spreads along a graph that we know."""

from typing import Any

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.data.clock import Step
from stlab.errors import check_counts

MONTH, WEEK = pd.DateOffset(months=1), pd.Timedelta(weeks=1)


def _simulated(name: str, values: np.ndarray, step: Step, quantity: tuple[str, str], **extras: Any) -> Series:
    """From (time, place), with NaN for missing. The dates mean nothing."""
    return Series(
        name=name,
        values=values[..., None],
        mask=~np.isnan(values[..., None]),
        times=pd.date_range("2000-01-01", periods=len(values), freq=step),
        step=step,
        places=tuple(map(str, range(values.shape[1]))),
        channels=quantity[:1],
        units=quantity[1:],
        simulated=True,
        **extras,
    )


def _stirred(transition: np.ndarray, kicks: np.ndarray, warm_up: int = 50) -> np.ndarray:
    """x_t = transition @ x_{t-1} + kick_t, without the first `warm_up` steps."""
    for t in range(1, len(kicks)):
        kicks[t] += transition @ kicks[t - 1]
    return kicks[warm_up:]


def simulate_heat(*, uneven: bool = False) -> Series:
    """200 steps of a rod of 41 points that starts hot in the middle, and whose ends are held at 0.

    Each step is u_i += a_i (u_{i-1} - 2 u_i + u_{i+1}) with a_i = 0.2. In the `uneven` rod a_i falls off towards the
    ends, and the first 200 steps are dropped. These are the `heat` and `heat_m` of STNN's authors.
    """
    point = np.arange(41)
    conductivity = 0.2 * np.exp(-((point - 20) ** 2) / 36.95) if uneven else np.full(41, 0.2)
    rod, rows = ((point >= 15) & (point <= 24)).astype(float), []
    for _ in range(400 if uneven else 200):
        rod[1:-1] += conductivity[1:-1] * np.diff(rod, 2)
        rows.append(rod.copy())
    name, step = "heat_m" if uneven else "heat", pd.Timedelta(seconds=1)
    return _simulated(name, np.array(rows[-200:]), step, ("temperature", ""), adjacency=graphs.from_grid(1, 41))


def simulate_network(*, places: int = 20, steps: int = 400, seed: int = 0) -> Series:
    """Each place keeps 0.35 of its value, takes 0.3 from each of two others, and gets a random kick.

    The two are drawn at random, and need not listen in return. `adjacency[i, j]` is 1 if i listens to j.
    """
    check_counts(places=places, least=3)
    check_counts(steps=steps)
    rng, adjacency = np.random.default_rng(seed), np.zeros((places, places))
    for place, row in enumerate(adjacency):
        row[rng.choice(np.delete(np.arange(places), place), 2, replace=False)] = 1
    values = _stirred(0.35 * np.eye(places) + 0.3 * adjacency, rng.standard_normal((steps + 50, places)))
    return _simulated("network", values, pd.Timedelta(days=1), ("level", ""), adjacency=adjacency)


def simulate_epidemics(*, seed: int = 0) -> Series:
    """Five years of weekly cases in twelve countries: a chain of ten in the north, and two islands in the south.

    Every winter a wave of random size and date passes down the chain, a week per country.
    """
    rng, week = np.random.default_rng(seed), np.arange(260)[:, None]
    adjacency = np.pad(graphs.from_grid(1, 10), (0, 2))
    level = np.full((260, 12), 0.1)
    for year in range(-1, 6):
        north, south = rng.normal(0, 3) + np.arange(10), rng.normal(30, 3, 2)
        size = rng.lognormal(0, 0.3) * rng.lognormal(0, 0.15, 12)
        level += size * np.exp(-0.5 * ((week - 52 * year - np.concatenate([north, south])) / 5) ** 2)
    cases = rng.poisson(level * rng.uniform(300, 3000, 12)).astype(float)
    return _simulated("epidemics", cases, WEEK, ("flu activity", "cases"), adjacency=adjacency)


def simulate_ocean(*, seed: int = 0) -> Series:
    """Monthly temperature anomalies on a grid of 2 degrees, with a small island that is never observed.

    A current runs east in the northern half and west in the southern, and the weather stirs in patches.
    """
    rows, columns, months = 8, 16, 180
    rng, (row, column) = np.random.default_rng(seed), np.divmod(np.arange(rows * columns), columns)
    sea = ~((row < 2) & (column < 2))
    adjacency = graphs.from_grid(rows, columns, diagonals=True) * sea * sea[:, None]
    upstream = adjacency * (row == row[:, None]) * (column == (column - np.where(row >= rows / 2, 1, -1))[:, None])
    around = graphs.random_walk(adjacency)
    kicks = 0.2 * rng.standard_normal((months + 50, len(sea))) @ (np.eye(len(sea)) + 3 * around).T
    values = _stirred(0.35 * np.eye(len(sea)) + 0.5 * upstream + 0.1 * around, kicks)
    extras = {"adjacency": adjacency, "coordinates": np.stack([2.0 * row - rows + 1, 180.0 + 2 * column], axis=1)}
    quantity = ("temperature anomaly", "°C")
    return _simulated("ocean", np.where(sea, values, np.nan), MONTH, quantity, grid=(rows, columns), **extras)
