"""Figures in one style.

Each function draws on the axes that it is given, or on new ones, and returns them.
"""

from stlab.plots import diagrams
from stlab.plots.animation import animate
from stlab.plots.comparisons import differences, sharing
from stlab.plots.drawings import show_diagram
from stlab.plots.embeddings import place_map, similarity
from stlab.plots.fields import cell_map, directions, grid_map, space_time, weights
from stlab.plots.networks import graph, play_day, sensor_map
from stlab.plots.numbers import lines, matrix
from stlab.plots.results import bars, error_by_step, forecasts, learning_curves
from stlab.plots.search import architecture_weights
from stlab.plots.series import daily_profiles, outages, readings
from stlab.plots.style import colour, literal, panels, show, use_style

__all__ = [
    "animate",
    "architecture_weights",
    "bars",
    "cell_map",
    "colour",
    "daily_profiles",
    "diagrams",
    "differences",
    "directions",
    "error_by_step",
    "forecasts",
    "graph",
    "grid_map",
    "learning_curves",
    "lines",
    "literal",
    "matrix",
    "outages",
    "panels",
    "place_map",
    "play_day",
    "readings",
    "sensor_map",
    "sharing",
    "show",
    "show_diagram",
    "similarity",
    "space_time",
    "use_style",
    "weights",
]
