"""A simulated town, in which the type of each place sets its rush hour."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.datasets.units import FLOW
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


def _bell_curve(hour: np.ndarray, centre: float, width: float) -> np.ndarray:
    """1 at the hour `centre`, and falling off on both sides, also across midnight."""
    hours_from_centre = (hour - centre + 12) % 24 - 12
    return np.exp(-0.5 * (hours_from_centre / width) ** 2)


def _usual_flow(kind: str, times: pd.DatetimeIndex) -> np.ndarray:
    """The flow at one type of place, without surges or noise: (time,)."""
    hour = np.asarray(times.hour + times.minute / 60)
    weekend = np.asarray(times.day_of_week >= 5)
    weekday_hour, weekend_hour = BUSY_HOURS[kind]

    daytime = _bell_curve(hour, centre=13.5, width=4.5)
    weekday_rush = _bell_curve(hour, centre=weekday_hour, width=1)
    weekend_rush = WEEKEND_STRENGTH[kind] * _bell_curve(hour, centre=weekend_hour, width=1.5)
    rush = np.where(weekend, weekend_rush, weekday_rush)
    return 60 + 80 * daytime + 260 * rush


def simulate_town(*, places: int = 18, weeks: int = 4, minutes: int = 5, seed: int = 0) -> Town:
    """Traffic counts around a ring road whose places are homes, offices or nightlife.

    The type of a place sets its rush hour, and weekends differ from weekdays. Types are scattered
    at random and all have the same range of flows, so neither position nor size gives a type away.
    Slow surges spread along the road, counts are noisy, and now and then a sensor reports 0 for a
    while. `minutes` is the time between readings; each reading counts five minutes of traffic.
    """
    check_counts(places=places, least=len(BUSY_HOURS))
    check_counts(weeks=weeks)
    check_choice("step in minutes", minutes, (5, 10, 15, 20, 30, 60))
    step = pd.Timedelta(minutes=minutes)
    rng = np.random.default_rng(seed)
    times = pd.date_range("2024-01-01", periods=weeks * 7 * 1440 // minutes, freq=step)
    kinds = rng.permutation(np.resize(list(BUSY_HOURS), places))

    # The ring road: each place is linked to the next.
    names = tuple(f"P{place}" for place in range(places))
    links = []
    for place in range(places):
        next_place = (place + 1) % places
        length = rng.uniform(400, 1200)
        links.append((names[place], names[next_place], length))
    edges = [(source, target) for source, target, _ in links]
    adjacency = graphs.from_edges(edges, names)

    # A surge fades slowly, and spreads to the neighbours.
    transition = 0.97 * (0.7 * np.eye(places) + 0.3 * graphs.random_walk(adjacency))
    surge = 0.03 * rng.standard_normal((len(times), places))
    for t in range(1, len(times)):
        surge[t] += transition @ surge[t - 1]

    flow_of_kind = {kind: _usual_flow(kind, times) for kind in BUSY_HOURS}
    usual_flow = np.stack([flow_of_kind[kind] for kind in kinds], axis=1)  # (time, place)
    place_size = rng.uniform(0.85, 1.15, places)
    expected = usual_flow * place_size * np.exp(surge)
    values = rng.poisson(expected).clip(min=1).astype(np.float32)

    # Outages, in which a sensor reports 0.
    for _ in range(weeks * places // 2):
        start = rng.integers(len(times))
        duration = rng.integers(60, 150) // minutes
        sensor = rng.integers(places)
        values[start : start + duration, sensor] = 0

    angle = 2 * np.pi * np.arange(places) / places
    series = Series(
        name="town",
        values=values[..., None],
        mask=values[..., None] != 0,
        times=times,
        step=step,
        places=names,
        channels=(FLOW.channel,),
        units=(FLOW.unit,),
        adjacency=adjacency,
        distances=graphs.link_lengths(links, names),
        coordinates=0.02 * np.stack([np.sin(angle), np.cos(angle)], axis=1),
        simulated=True,
    )
    return Town(series, kinds)
