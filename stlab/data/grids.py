"""The names of a grid's cells, by which a plain table can hold a grid."""

import re
from dataclasses import replace

import numpy as np

from stlab.data.series import Series
from stlab.errors import InvalidInput

_CELL = re.compile(
    r"r(?P<row>\d{1,9})c(?P<column>\d{1,9})(?::(?P<channel>.+))?", re.IGNORECASE | re.ASCII
)


def cell_names(rows: int, columns: int) -> tuple[str, ...]:
    """r0c0, r0c1 and so on, row by row."""
    names = []
    for row in range(rows):
        for column in range(columns):
            names.append(f"r{row}c{column}")
    return tuple(names)


def _cell_positions(series: Series) -> dict[tuple[int, int, str], int]:
    """The position among the places of each (row, column, channel) that they name."""
    positions: dict[tuple[int, int, str], int] = {}
    for position, place in enumerate(series.places):
        match = _CELL.fullmatch(place)
        if match is None or (match["channel"] and len(series.channels) > 1):
            raise InvalidInput(
                f"{series.name} is not a grid: its place {place!r} is not named for a row and a "
                "column, like r0c0 or r0c0:inflow. "
                "data_scripts/trips_to_grid.py makes a grid from trip records."
            )
        cell = (int(match["row"]), int(match["column"]), match["channel"] or "")
        if cell in positions:
            raise InvalidInput(f"{series.name} has two columns for the cell {place}.")
        positions[cell] = position
    return positions


def as_grid(series: Series) -> Series:
    """`series` itself if it is a grid.

    Otherwise its places, in any order, must be named like r0c0, or r0c0:CHANNEL.
    """
    if series.grid is not None:
        return series
    positions = _cell_positions(series)
    rows = 1 + max(row for row, _, _ in positions)
    columns = 1 + max(column for _, column, _ in positions)
    channels = sorted({channel for _, _, channel in positions})

    order = []
    for cell in range(rows * columns):
        row, column = divmod(cell, columns)
        for channel in channels:
            if (row, column, channel) not in positions:
                name = f"r{row}c{column}:{channel}".removesuffix(":")
                raise InvalidInput(
                    f"{series.name} does not fill its grid of {rows} x {columns}: it lacks {name}."
                )
            order.append(positions[row, column, channel])

    shape = (len(series), rows * columns, -1)  # (time, cell, channel)
    return replace(
        series,
        values=np.take(series.values, order, axis=1).reshape(shape),
        mask=np.take(series.mask, order, axis=1).reshape(shape),
        places=cell_names(rows, columns),
        channels=series.channels if channels == [""] else tuple(channels),
        units=series.units * len(channels),
        grid=(rows, columns),
        adjacency=None,
        distances=None,
        coordinates=None,
        attributes=None,
    )
