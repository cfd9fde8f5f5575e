"""Models. Each maps `stlab.data.Inputs` to a standardised (batch, horizon, place, channel) forecast."""

from stlab.models.baselines import HistoricalInertia, LastValue, Ridge, SeasonalMean
from stlab.models.himnet import HimNet, HimNetConfig
from stlab.models.layers import calendar_channels, count_parameters, last_observed
from stlab.models.recurrent import GRU, GraphGRU

__all__ = [
    "GRU",
    "GraphGRU",
    "HimNet",
    "HimNetConfig",
    "HistoricalInertia",
    "LastValue",
    "Ridge",
    "SeasonalMean",
    "calendar_channels",
    "count_parameters",
    "last_observed",
]
