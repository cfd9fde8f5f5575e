"""Pictures of graphs: a small one with its nodes' names, and a sensor network on its map."""

from collections.abc import Mapping
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from numpy.typing import ArrayLike

from stlab.data import Series
from stlab.errors import InvalidInput
from stlab.plots.animation import animate
from stlab.plots.numbers import as_array
from stlab.plots.style import VERMILION, literal, panels


def graph(
    adjacency: ArrayLike,
    positions: Mapping[Any, tuple[float, float]],
    values: ArrayLike | None = None,
    *,
    limit: float | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """A small graph. `positions` gives each node's name and (x, y), in the order of the rows of `adjacency`.

    An edge that goes one way only is an arrow, from its row's node to its column's. Self-loops are not drawn.
    values: a number for each node, which is written under it and shades it. limit: the value with the darkest shade.
    """
    edges = as_array(adjacency) != 0
    points = [(float(x), float(y)) for x, y in positions.values()]
    if edges.shape != (len(points), len(points)):
        raise InvalidInput(f"There are {len(points)} positions, but the adjacency matrix has the shape {edges.shape}.")
    shades = [(1.0, 1.0, 1.0, 1.0)] * len(points)
    ax = ax or panels(height=2.6)
    if values is not None:
        numbers = _one_per_node(values, len(points))
        shades = list(mpl.colormaps["Blues"](0.6 * numbers / (limit or np.abs(numbers).max() or 1)))
        middle = np.mean(points, axis=0)[1]
        for point, number in zip(points, numbers, strict=True):
            offset = (0, 22 if point[1] > middle + 1e-9 else -22)
            text = f"{round(number, 1) + 0:g}"
            ax.annotate(text, point, offset, textcoords="offset points", ha="center", va="center", color=VERMILION)

    for source, target in np.argwhere(edges):
        two_way = edges[target, source]
        if not two_way or source < target:
            style = {"arrowstyle": "-" if two_way else "-|>", "color": "0.35", "lw": 1.4, "shrinkA": 12, "shrinkB": 12}
            ax.annotate("", points[target], points[source], arrowprops=style | {"mutation_scale": 15})
    x, y = np.transpose(points)
    ax.scatter(x, y, s=560, c=shades, edgecolors="0.2", linewidths=1.2, zorder=3, clip_on=False)
    for name, point in zip(positions, points, strict=True):
        ax.text(*point, literal(str(name)), ha="center", va="center", fontsize=11, zorder=4)
    ax.set(title=title, aspect="equal", xlim=(x.min() - 0.4, x.max() + 0.4), ylim=(y.min() - 0.65, y.max() + 0.65))
    ax.set_axis_off()
    return ax


def sensor_map(
    series: Series,
    values: ArrayLike,
    *,
    limits: tuple[float, float],
    label: str,
    logarithmic: bool = False,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """The places at their coordinates, joined by the edges of their graph, and coloured by one value each.

    limits: the values at the ends of the colour bar, which `label` names. NaN is left white, and so is 0 on a
    logarithmic scale.
    """
    if series.coordinates is None:
        raise InvalidInput(f"{series.name} has no coordinates, so it cannot be drawn on a map.")
    numbers = _one_per_node(values, len(series.places))
    ax = ax or panels(height=4)
    points = series.coordinates[:, ::-1]  # (longitude, latitude)
    if series.adjacency is not None:
        pairs = np.argwhere(np.triu(series.adjacency + series.adjacency.T, k=1))
        ax.add_collection(LineCollection(list(points[pairs]), colors="0.85", linewidths=0.5, zorder=1))

    # Low speeds and large shares are what the reader looks for, so these get the dark end.
    colours = mpl.colormaps["magma_r" if logarithmic else "magma"]
    scale = (LogNorm if logarithmic else Normalize)(*limits)
    coloured = np.flatnonzero(numbers > 0 if logarithmic else np.isfinite(numbers))
    darkest_last = coloured[np.argsort(numbers[coloured] if logarithmic else -numbers[coloured])]
    outline = {"s": 34, "edgecolors": "0.45", "linewidths": 0.4}
    ax.scatter(*points.T, color="white", zorder=2, **outline)  # type: ignore[arg-type, misc]
    dots = ax.scatter(*points[darkest_last].T, c=numbers[darkest_last], cmap=colours, norm=scale, zorder=3, **outline)  # type: ignore[arg-type, misc]
    ax.figure.colorbar(dots, ax=ax, label=label, pad=0.02)
    ax.set_aspect(1 / np.cos(np.radians(points[:, 1].mean())), adjustable="datalim")
    ax.locator_params(nbins=5)
    heading = ": ".join(filter(None, [literal(series.label), title]))
    ax.set(title=heading, xlabel="longitude (degrees)", ylabel="latitude (degrees)")
    return ax


def play_day(series: Series) -> None:
    """Show the first 24 hours of a series on its map, as an animation with at most one frame an hour."""
    hours = series.times.floor("h", ambiguous="NaT", nonexistent="NaT")
    first_day = series.times < series.times[0] + pd.Timedelta(days=1)
    rows = np.flatnonzero(first_day & ~hours.duplicated()).tolist()
    readings = series.frame().to_numpy()
    limits = (float(np.nanmin(readings[rows])), float(np.nanmax(readings[rows])))

    def draw(row: int) -> None:
        sensor_map(series, readings[row], limits=limits, label=series.quantity(), title=f"{series.times[row]:%A %H:%M}")

    alt = f"A map of the places of {series.label}, each coloured by its {series.channels[0]}, through one day."
    animate(draw, rows, alt, label="time", still=rows[len(rows) // 3], frames_per_second=2)


def _one_per_node(values: ArrayLike, nodes: int) -> np.ndarray:
    numbers = as_array(values).ravel()
    if len(numbers) != nodes:
        raise InvalidInput(f"Give one value for each of the {nodes} nodes, not {len(numbers)} values.")
    return numbers
