"""Figures in one style. Each function draws on the axes that it is given, or on new ones, and returns them."""

from stlab.plots import diagrams
from stlab.plots.comparisons import differences, sharing
from stlab.plots.embeddings import place_map, similarity
from stlab.plots.fields import cell_map, directions, grid_map, space_time, weights
from stlab.plots.results import bars, error_by_step, forecasts, learning_curves
from stlab.plots.series import daily_profiles, outages, readings
from stlab.plots.style import colour, literal, panels, show, use_style

__all__ = [
    "bars",
    "cell_map",
    "colour",
    "daily_profiles",
    "diagrams",
    "differences",
    "directions",
    "error_by_step",
    "forecasts",
    "grid_map",
    "learning_curves",
    "literal",
    "outages",
    "panels",
    "place_map",
    "readings",
    "sharing",
    "show",
    "similarity",
    "space_time",
    "use_style",
    "weights",
]
