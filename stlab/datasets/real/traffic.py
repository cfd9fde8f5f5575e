"""Assembling the road-sensor benchmarks from their raw files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stlab.data import Series, attributes, graphs
from stlab.datasets.builders import table_series
from stlab.datasets.real import readers
from stlab.datasets.units import FIVE_MINUTES, FLOW, Quantity

SPEED = Quantity("speed", "mph")


def _sensor_series(name: str, table: pd.DataFrame, quantity: Quantity, **extras: Any) -> Series:
    """These sensors write 0 when they are down.

    Where their positions are known, they get HyperST's attributes.
    """
    series = table_series(name, table, FIVE_MINUTES, quantity, zero_is_missing=True, **extras)
    if series.coordinates is None:
        return series
    position = attributes.position(series)
    neighbours = attributes.neighbours(series)
    return replace(series, attributes=position.join(neighbours))


def pems_flow(
    name: str, readings: Path, links: Path, ids: Path | None = None, *, start: str
) -> Series:
    """PEMS03, 04, 07 or 08. The files have no timestamps, and only PEMS03 names its sensors."""
    if readings.suffix == ".mat":
        values = readers.read_mat_days(readings)
    else:
        values = readers.read_npz_flow(readings)
    if ids is None:
        places = [str(place) for place in range(values.shape[1])]
    else:
        places = ids.read_text(encoding="utf-8").split()

    distances = graphs.link_lengths(readers.read_links(links), places)
    linked = np.isfinite(distances)
    adjacency = (linked | linked.T).astype(float)
    times = pd.date_range(start, periods=len(values), freq=FIVE_MINUTES)
    table = pd.DataFrame(values, index=times, columns=places)
    return _sensor_series(name, table, FLOW, distances=distances, adjacency=adjacency)


def dcrnn_speed(name: str, readings: Path, links: Path, locations: Path, *, group: str) -> Series:
    """METR-LA or PEMS-BAY. The distance table also lists sensors that are not in the benchmark."""
    table = readers.read_pandas_hdf(readings, group)
    places = tuple(table.columns)
    known = set(places)
    known_links = []
    for source, target, length in readers.read_links(links):
        if source in known and target in known:
            known_links.append((source, target, length))
    distances = graphs.link_lengths(known_links, places)
    coordinates = readers.read_locations(locations, places)
    adjacency = graphs.from_distances(distances)
    return _sensor_series(
        name, table, SPEED, distances=distances, adjacency=adjacency, coordinates=coordinates
    )


def los_loop(name: str, readings: Path, adjacency: Path, locations: Path) -> Series:
    """The first week of METR-LA, as released with T-GCN."""
    table = pd.read_csv(readings)
    table.index = pd.date_range("2012-03-01", periods=len(table), freq=FIVE_MINUTES)
    coordinates = readers.read_locations(locations, tuple(table.columns))
    weights = np.loadtxt(adjacency, delimiter=",")
    return _sensor_series(name, table, SPEED, adjacency=weights, coordinates=coordinates)
