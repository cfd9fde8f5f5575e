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
from stlab.plots.numbers import as_array, short_number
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
    """A small graph.

    An edge that goes one way only is an arrow, from its row's node to its column's. Self-loops are
    not drawn.

    positions: each node's name and (x, y), in the order of the rows of `adjacency`.
    values: a number for each node, which is written under it and shades it.
    limit: the value with the darkest shade.
    """
    edges = as_array(adjacency) != 0
    points = [(float(x), float(y)) for x, y in positions.values()]
    if edges.shape != (len(points), len(points)):
        raise InvalidInput(
            f"There are {len(points)} positions, "
            f"but the adjacency matrix has the shape {edges.shape}."
        )
    shades = [(1.0, 1.0, 1.0, 1.0)] * len(points)
    ax = ax or panels(height=2.6)
    if values is not None:
        numbers = _one_per_node(values, len(points))
        limit = limit or np.abs(numbers).max() or 1
        blues = mpl.colormaps["Blues"]
        shades = list(blues(0.6 * numbers / limit))
        _write_values(ax, points, numbers)
    _draw_edges(ax, points, edges)

    x, y = np.transpose(points)
    ax.scatter(x, y, s=560, c=shades, edgecolors="0.2", linewidths=1.2, zorder=3, clip_on=False)
    for name, point in zip(positions, points, strict=True):
        ax.text(*point, literal(str(name)), ha="center", va="center", fontsize=11, zorder=4)
    ax.set(
        title=title,
        aspect="equal",
        xlim=(x.min() - 0.4, x.max() + 0.4),
        ylim=(y.min() - 0.65, y.max() + 0.65),
    )
    ax.set_axis_off()
    return ax


def _write_values(ax: Axes, points: list[tuple[float, float]], numbers: np.ndarray) -> None:
    """Write each number under its node, or over it in the upper half of the picture."""
    _, middle = np.mean(points, axis=0)
    for (x, y), number in zip(points, numbers, strict=True):
        in_upper_half = y > middle + 1e-9
        offset = 22 if in_upper_half else -22
        ax.annotate(
            short_number(number, decimals=1),
            (x, y),
            (0, offset),
            textcoords="offset points",
            ha="center",
            va="center",
            color=VERMILION,
        )


def _draw_edges(ax: Axes, points: list[tuple[float, float]], edges: np.ndarray) -> None:
    for source, target in np.argwhere(edges):
        two_way = edges[target, source]
        if two_way and source >= target:
            continue  # a self-loop, or an edge that was already drawn from its other end
        style = {
            "arrowstyle": "-" if two_way else "-|>",
            "color": "0.35",
            "lw": 1.4,
            "shrinkA": 12,
            "shrinkB": 12,
            "mutation_scale": 15,
        }
        ax.annotate("", points[target], points[source], arrowprops=style)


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
    """The places at their coordinates, joined by the edges of their graph.

    values: one for each place, which colours it. NaN is left white, and so is 0 on a logarithmic
        scale.
    limits: the values at the ends of the colour bar, which `label` names.
    """
    if series.coordinates is None:
        raise InvalidInput(f"{series.name} has no coordinates, so it cannot be drawn on a map.")
    numbers = _one_per_node(values, len(series.places))
    ax = ax or panels(height=4)
    points = series.coordinates[:, ::-1]  # (longitude, latitude)
    longitude, latitude = points.T
    if series.adjacency is not None:
        either_way = series.adjacency + series.adjacency.T
        pairs = np.argwhere(np.triu(either_way, k=1))
        edges = LineCollection(list(points[pairs]), colors="0.85", linewidths=0.5, zorder=1)
        ax.add_collection(edges)

    # Low speeds and large shares are what the reader looks for, so these get the dark end.
    scale: Normalize
    if logarithmic:
        colours = mpl.colormaps["magma_r"]
        scale = LogNorm(*limits)
        coloured = np.flatnonzero(numbers > 0)
        darkness = numbers[coloured]
    else:
        colours = mpl.colormaps["magma"]
        scale = Normalize(*limits)
        coloured = np.flatnonzero(np.isfinite(numbers))
        darkness = -numbers[coloured]
    darkest_last = coloured[np.argsort(darkness)]

    outline: dict[str, Any] = {"s": 34, "edgecolors": "0.45", "linewidths": 0.4}
    ax.scatter(longitude, latitude, color="white", zorder=2, **outline)
    dots = ax.scatter(
        longitude[darkest_last],
        latitude[darkest_last],
        c=numbers[darkest_last],
        cmap=colours,
        norm=scale,
        zorder=3,
        **outline,
    )
    ax.figure.colorbar(dots, ax=ax, label=label, pad=0.02)

    # Away from the equator, a degree of longitude is shorter than a degree of latitude.
    aspect = 1 / np.cos(np.radians(latitude.mean()))
    ax.set_aspect(aspect, adjustable="datalim")
    ax.locator_params(nbins=5)
    parts = [literal(series.label), title]
    heading = ": ".join(part for part in parts if part)
    ax.set(title=heading, xlabel="longitude (degrees)", ylabel="latitude (degrees)")
    return ax


def play_day(series: Series) -> None:
    """Animate the first 24 hours of a series on its map, with at most one frame an hour."""
    hours = series.times.floor("h", ambiguous="NaT", nonexistent="NaT")
    first_day = series.times < series.times[0] + pd.Timedelta(days=1)
    rows = np.flatnonzero(first_day & ~hours.duplicated()).tolist()
    readings = series.frame().to_numpy()
    lowest = float(np.nanmin(readings[rows]))
    highest = float(np.nanmax(readings[rows]))

    def draw(row: int) -> None:
        sensor_map(
            series,
            readings[row],
            limits=(lowest, highest),
            label=series.quantity(),
            title=f"{series.times[row]:%A %H:%M}",
        )

    alt = (
        f"A map of the places of {series.label}, "
        f"each coloured by its {series.channels[0]}, through one day."
    )
    animate(draw, rows, alt, label="time", still=rows[len(rows) // 3], frames_per_second=2)


def _one_per_node(values: ArrayLike, nodes: int) -> np.ndarray:
    numbers = as_array(values).ravel()
    if len(numbers) != nodes:
        raise InvalidInput(
            f"Give one value for each of the {nodes} nodes, not {len(numbers)} values."
        )
    return numbers
