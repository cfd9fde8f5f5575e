"""The names of a grid's cells, by which a plain table can hold a grid."""

import re
from dataclasses import replace

import numpy as np

from stlab.data.series import Series
from stlab.errors import InvalidInput

_CELL = re.compile(r"r(\d{1,9})c(\d{1,9})(?::(.+))?", re.IGNORECASE | re.ASCII)


def cell_names(rows: int, columns: int) -> tuple[str, ...]:
    return tuple(f"r{row}c{column}" for row in range(rows) for column in range(columns))


def as_grid(series: Series) -> Series:
    """`series` itself if it is a grid. Otherwise its places, in any order, must be named r0c0, or r0c0:CHANNEL."""
    if series.grid is not None:
        return series
    found: dict[tuple[int, int, str], int] = {}
    for position, place in enumerate(series.places):
        if not (match := _CELL.fullmatch(place)) or (match[3] and len(series.channels) > 1):
            raise InvalidInput(
                f"{series.name} is not a grid: its place {place!r} is not named for a row and a column, "
                "like r0c0 or r0c0:inflow. data_scripts/trips_to_grid.py makes a grid from trip records."
            )
        if found.setdefault((int(match[1]), int(match[2]), match[3] or ""), position) != position:
            raise InvalidInput(f"{series.name} has two columns for the cell {place}.")
    rows, columns = 1 + max(cell[0] for cell in found), 1 + max(cell[1] for cell in found)
    channels, order = sorted({channel for *_, channel in found}), []
    for cell in ((r, c, channel) for r in range(rows) for c in range(columns) for channel in channels):
        if cell not in found:
            name = "r{}c{}:{}".format(*cell).removesuffix(":")
            raise InvalidInput(f"{series.name} does not fill its grid of {rows} x {columns}: it lacks {name}.")
        order.append(found[cell])
    values, mask = (np.take(a, order, 1).reshape(len(a), rows * columns, -1) for a in (series.values, series.mask))
    return replace(
        series,
        values=values,
        mask=mask,
        places=cell_names(rows, columns),
        channels=series.channels if channels == [""] else tuple(channels),
        units=series.units * len(channels),
        grid=(rows, columns),
        adjacency=None,
        distances=None,
        coordinates=None,
        attributes=None,
    )
