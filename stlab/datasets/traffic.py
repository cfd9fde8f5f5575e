"""Assembling the road-sensor benchmarks from their raw files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stlab.data import Series, attributes, graphs
from stlab.datasets import readers

STEP = pd.Timedelta(minutes=5)
FLOW = ("flow", "vehicles per 5 min")
SPEED = ("speed", "mph")


def _clock(start: str, steps: int) -> pd.DatetimeIndex:
    return pd.date_range(start, periods=steps, freq=STEP)


def _series(name: str, table: pd.DataFrame, quantity: tuple[str, str], **extras: Any) -> Series:
    """These sensors write 0 when they are down. Where their positions are known, they get HyperST's attributes."""
    series = readers.to_series(name, table, STEP, quantity, zero_is_missing=True, **extras)
    if series.coordinates is None:
        return series
    return replace(series, attributes=attributes.position(series).join(attributes.neighbours(series)))


def pems_flow(name: str, readings: Path, links: Path, ids: Path | None = None, *, start: str) -> Series:
    """PEMS03, 04, 07 or 08. The files have no timestamps, and only PEMS03 names its sensors."""
    values = readers.read_mat_days(readings) if readings.suffix == ".mat" else readers.read_npz_flow(readings)
    places = ids.read_text(encoding="utf-8").split() if ids else [str(i) for i in range(values.shape[1])]
    distances = graphs.link_lengths(readers.read_links(links), places)
    linked = np.isfinite(distances)
    table = pd.DataFrame(values, _clock(start, len(values)), places)
    return _series(name, table, FLOW, distances=distances, adjacency=(linked | linked.T).astype(float))


def dcrnn_speed(name: str, readings: Path, links: Path, locations: Path, *, group: str) -> Series:
    """METR-LA or PEMS-BAY. The distance table also lists sensors that are not in the benchmark."""
    table = readers.read_pandas_hdf(readings, group)
    places = tuple(table.columns)
    known = set(places)
    distances = graphs.link_lengths((row for row in readers.read_links(links) if known.issuperset(row[:2])), places)
    coordinates = readers.read_locations(locations, places)
    return _series(
        name, table, SPEED, distances=distances, adjacency=graphs.from_distances(distances), coordinates=coordinates
    )


def los_loop(name: str, readings: Path, adjacency: Path, locations: Path) -> Series:
    """The first week of METR-LA, as released with T-GCN."""
    table = pd.read_csv(readings)
    table.index = _clock("2012-03-01", len(table))
    coordinates = readers.read_locations(locations, tuple(table.columns))
    return _series(name, table, SPEED, adjacency=np.loadtxt(adjacency, delimiter=","), coordinates=coordinates)
