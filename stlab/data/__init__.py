"""The container, windows, splits, folds, scaling, the calendar, graphs and attributes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stlab.data import attributes, graphs
from stlab.data.folds import Folds, Past, RollingOrigin
from stlab.data.frames import split_frames
from stlab.data.periods import Periods, split_periods
from stlab.data.scaling import PlaceScaler, Scaler
from stlab.data.series import Series
from stlab.data.windows import Inputs, Shape, Splits, Targets, Windows, split

if TYPE_CHECKING:
    from stlab.tables import Table, open_table, read_table, write_table

__all__ = [
    "Folds",
    "Inputs",
    "Past",
    "Periods",
    "PlaceScaler",
    "RollingOrigin",
    "Scaler",
    "Series",
    "Shape",
    "Splits",
    "Table",
    "Targets",
    "Windows",
    "attributes",
    "graphs",
    "open_table",
    "read_table",
    "split",
    "split_frames",
    "split_periods",
    "write_table",
]


def __getattr__(name: str) -> Any:
    """Release 0.1 offered the reader of tables here, so its names are fetched on first use."""
    if name in ("Table", "open_table", "read_table", "write_table"):
        return getattr(import_module("stlab.tables"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
