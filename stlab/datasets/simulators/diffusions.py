"""Simulated worlds in which something spreads along a graph that we know."""

from typing import Any

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.data.clock import Step
from stlab.datasets.units import ANOMALY, DAY, MONTH, SECOND, WEEK, Quantity
from stlab.errors import check_counts

# The first steps of a random process are dropped, so that it has forgotten how it began.
WARM_UP = 50


def _simulated_series(
    name: str, values: np.ndarray, step: Step, quantity: Quantity, **extras: Any
) -> Series:
    """From (time, place), with NaN for missing. The dates mean nothing."""
    steps, places = values.shape
    values = values[..., None]  # (time, place, 1)
    return Series(
        name=name,
        values=values,
        mask=~np.isnan(values),
        times=pd.date_range("2000-01-01", periods=steps, freq=step),
        step=step,
        places=tuple(str(place) for place in range(places)),
        channels=(quantity.channel,),
        units=(quantity.unit,),
        simulated=True,
        **extras,
    )


def _autoregression(transition: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """x_t = transition @ x_{t-1} + noise_t, without the first `WARM_UP` steps."""
    values = noise.copy()  # (time, place)
    for t in range(1, len(values)):
        values[t] += transition @ values[t - 1]
    return values[WARM_UP:]


def simulate_heat(*, uneven: bool = False) -> Series:
    """200 steps of a rod of 41 points that starts hot in the middle, and whose ends are held at 0.

    Each step is u_i += a_i (u_{i-1} - 2 u_i + u_{i+1}) with a_i = 0.2. In the `uneven` rod a_i
    falls off towards the ends, and the first 200 steps are dropped. These are the `heat` and
    `heat_m` of STNN's authors.
    """
    point = np.arange(41)
    if uneven:
        name = "heat_m"
        steps = 400
        conductivity = 0.2 * np.exp(-((point - 20) ** 2) / 36.95)
    else:
        name = "heat"
        steps = 200
        conductivity = np.full(41, 0.2)

    starts_hot = (point >= 15) & (point <= 24)
    temperature = starts_hot.astype(float)
    history = []
    for _ in range(steps):
        second_difference = np.diff(temperature, 2)
        temperature[1:-1] += conductivity[1:-1] * second_difference
        history.append(temperature.copy())

    values = np.array(history[-200:])
    adjacency = graphs.from_grid(1, 41)
    return _simulated_series(name, values, SECOND, Quantity("temperature", ""), adjacency=adjacency)


def simulate_network(*, places: int = 20, steps: int = 400, seed: int = 0) -> Series:
    """Levels that spread along a random directed graph.

    Each place keeps 0.35 of its value, takes 0.3 from each of two others, and gets a random kick.
    The two are drawn at random, and need not listen in return. `adjacency[i, j]` is 1 if i listens
    to j.
    """
    check_counts(places=places, least=3)
    check_counts(steps=steps)
    rng = np.random.default_rng(seed)
    adjacency = np.zeros((places, places))
    for place in range(places):
        others = np.delete(np.arange(places), place)
        neighbours = rng.choice(others, 2, replace=False)
        adjacency[place, neighbours] = 1

    transition = 0.35 * np.eye(places) + 0.3 * adjacency
    noise = rng.standard_normal((steps + WARM_UP, places))
    values = _autoregression(transition, noise)
    return _simulated_series("network", values, DAY, Quantity("level", ""), adjacency=adjacency)


def simulate_epidemics(*, seed: int = 0) -> Series:
    """Five years of weekly cases in twelve countries.

    Ten form a chain in the north, and two are islands in the south. Every winter a wave of random
    size and date passes down the chain, a week per country.
    """
    rng = np.random.default_rng(seed)
    week = np.arange(260)[:, None]
    chain = graphs.from_grid(1, 10)
    adjacency = np.pad(chain, (0, 2))  # the two islands have no edges

    level = np.full((260, 12), 0.1)  # (week, country)
    for year in range(-1, 6):
        northern_peaks = rng.normal(0, 3) + np.arange(10)
        southern_peaks = rng.normal(30, 3, 2)
        peaks = np.concatenate([northern_peaks, southern_peaks])
        wave_size = rng.lognormal(0, 0.3)
        local_size = wave_size * rng.lognormal(0, 0.15, 12)
        weeks_from_peak = week - 52 * year - peaks
        level += local_size * np.exp(-0.5 * (weeks_from_peak / 5) ** 2)

    country_size = rng.uniform(300, 3000, 12)
    cases = rng.poisson(level * country_size).astype(float)
    quantity = Quantity("flu activity", "cases")
    return _simulated_series("epidemics", cases, WEEK, quantity, adjacency=adjacency)


def simulate_ocean(*, seed: int = 0) -> Series:
    """Monthly temperature anomalies on a grid of 2 degrees.

    A current runs east in the northern half and west in the southern, and the weather stirs in
    patches. A small island is never observed.
    """
    rows = 8
    columns = 16
    months = 180
    places = rows * columns
    rng = np.random.default_rng(seed)

    row, column = np.divmod(np.arange(places), columns)  # row 0 is the southernmost
    island = (row < 2) & (column < 2)
    sea = ~island
    adjacency = graphs.from_grid(rows, columns, diagonals=True) * sea * sea[:, None]

    # upstream[i, j] is 1 if the current carries the water of cell j into cell i.
    current = np.where(row >= rows / 2, 1, -1)  # 1 is eastwards
    in_same_row = row == row[:, None]
    in_upstream_column = column == (column - current)[:, None]
    upstream = adjacency * in_same_row * in_upstream_column

    identity = np.eye(places)
    neighbour_mean = graphs.random_walk(adjacency)
    transition = 0.35 * identity + 0.5 * upstream + 0.1 * neighbour_mean

    # Neighbours share their noise, which makes the patches.
    noise = 0.2 * rng.standard_normal((months + WARM_UP, places))
    weather = noise @ (identity + 3 * neighbour_mean).T
    values = _autoregression(transition, weather)

    latitude = 2.0 * row - rows + 1
    longitude = 180.0 + 2 * column
    return _simulated_series(
        "ocean",
        np.where(sea, values, np.nan),
        MONTH,
        ANOMALY,
        grid=(rows, columns),
        adjacency=adjacency,
        coordinates=np.stack([latitude, longitude], axis=1),
    )
