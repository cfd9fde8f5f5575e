"""The container, windows, splits, folds, scaling, the calendar, graphs, attributes and users' tables."""

from stlab.data import attributes, graphs
from stlab.data.folds import Folds, Past, RollingOrigin
from stlab.data.frames import split_frames
from stlab.data.scaling import Scaler
from stlab.data.series import Series
from stlab.data.table import Table, open_table, read_table, write_table
from stlab.data.windows import Inputs, Shape, Splits, Targets, Windows, split

__all__ = [
    "Folds",
    "Inputs",
    "Past",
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
    "write_table",
]
