"""Models, of two kinds.

A window model maps `stlab.data.Inputs` to a standardised (batch, horizon, place, channel) forecast.
A `Continuer`, such as STNN and its `fold_baselines`, is fitted to one stretch of a series and rolls
on from its end.
"""

from stlab.models import fold_baselines, rivals, supports
from stlab.models.autost import Architecture, AutoST, AutoSTConfig, SearchTrunk, Wiring
from stlab.models.baselines import (
    HistoricalAverage,
    HistoricalInertia,
    LastValue,
    Ridge,
    SeasonalAutoregression,
    SeasonalMean,
)
from stlab.models.continuation import Continuer
from stlab.models.himnet import HimNet, HimNetConfig
from stlab.models.hyperst import HyperConv, HyperDense, HyperST, HyperSTConfig, SpatialModule
from stlab.models.layers import calendar_channels, count_parameters, last_observed
from stlab.models.msdr import MSDR, MSDRConfig, RelativeChange
from stlab.models.recurrent import GRU, GraphGRU
from stlab.models.stid import STID
from stlab.models.stnn import STNN, Relations, STNNConfig

__all__ = [
    "GRU",
    "MSDR",
    "STID",
    "STNN",
    "Architecture",
    "AutoST",
    "AutoSTConfig",
    "Continuer",
    "GraphGRU",
    "HimNet",
    "HimNetConfig",
    "HistoricalAverage",
    "HistoricalInertia",
    "HyperConv",
    "HyperDense",
    "HyperST",
    "HyperSTConfig",
    "LastValue",
    "MSDRConfig",
    "Relations",
    "RelativeChange",
    "Ridge",
    "STNNConfig",
    "SearchTrunk",
    "SeasonalAutoregression",
    "SeasonalMean",
    "SpatialModule",
    "Wiring",
    "calendar_channels",
    "count_parameters",
    "fold_baselines",
    "last_observed",
    "rivals",
    "supports",
]
