"""Making a `Series` from a table or from counts on a grid, be they real or simulated."""

from typing import Any

import numpy as np
import pandas as pd

from stlab.data import Series, graphs
from stlab.data.clock import Step
from stlab.data.grids import cell_names
from stlab.datasets.units import HOUR, TRIPS_PER_HALF_HOUR, TRIPS_PER_HOUR, Quantity


def table_series(
    name: str,
    table: pd.DataFrame,
    step: Step,
    quantity: Quantity,
    zero_is_missing: bool = False,
    **extras: Any,
) -> Series:
    """From a table with a row per time and a column per place.

    The mask is made here, once, from the raw numbers.
    """
    values = table.to_numpy()[..., None]  # (time, place, 1)
    values = np.array(values, dtype=np.float32, order="C")
    mask = np.isfinite(values)
    if zero_is_missing:
        mask &= values != 0
    return Series(
        name=name,
        values=values,
        mask=mask,
        times=pd.DatetimeIndex(table.index).rename(None),
        step=step,
        places=tuple(str(column) for column in table.columns),
        channels=(quantity.channel,),
        units=(quantity.unit,),
        **extras,
    )


def grid_series(
    name: str,
    flows: np.ndarray,
    times: pd.DatetimeIndex,
    channels: tuple[str, str],
    step: pd.Timedelta = HOUR,
    **extras: Any,
) -> Series:
    """From hourly or half-hourly counts: (time, row, column, channel). 0 is a real value."""
    steps, rows, columns, _ = flows.shape
    values = np.ascontiguousarray(flows, dtype=np.float32)
    values = values.reshape(steps, rows * columns, -1)  # (time, place, channel)
    unit = TRIPS_PER_HOUR if step == HOUR else TRIPS_PER_HALF_HOUR
    return Series(
        name=name,
        values=values,
        mask=np.isfinite(values),
        times=times,
        step=step,
        places=cell_names(rows, columns),
        channels=channels,
        units=(unit, unit),
        grid=(rows, columns),
        adjacency=graphs.from_grid(rows, columns, diagonals=True),
        **extras,
    )
