"""Pictures of what a model has learned about places and times."""

from collections.abc import Sequence
from itertools import cycle, groupby

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from stlab.data import Series
from stlab.errors import InvalidInput
from stlab.plots.style import PALETTE, literal, panels


def similarity(
    vectors: ArrayLike,
    groups: Sequence[str] = (),
    *,
    hours: bool = False,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Cosine similarity between all rows of `vectors`.

    `groups` names each row, and a run of one name gets one tick. With `hours`, the rows are the
    slots of a day.
    """
    ax = ax or panels()
    rows = np.asarray(vectors, dtype=float)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    unit_vectors = rows / lengths.clip(min=1e-12)
    cosines = unit_vectors @ unit_vectors.T
    image = ax.imshow(cosines, cmap="RdBu_r", vmin=-1, vmax=1, interpolation="nearest")
    if hours:
        image.set_extent((0, 24, 24, 0))
        ax.set(
            xticks=range(0, 25, 6),
            yticks=range(0, 25, 6),
            xlabel="hour of the day",
            ylabel="hour of the day",
        )
    elif len(groups) > 0:
        names = []
        centres = []
        first_row = 0
        for name, run in groupby(groups):
            size = len(list(run))
            names.append(name)
            centres.append(first_row + (size - 1) / 2)
            first_row += size
        ax.set_xticks(centres, names)
        ax.set_yticks(centres, names)
    ax.set_title(title)
    bar_axes = ax.inset_axes((1.04, 0, 0.04, 1))
    ax.figure.colorbar(image, cax=bar_axes, label="cosine similarity", ticks=[-1, 0, 1])
    return ax


def place_map(
    series: Series,
    groups: np.ndarray,
    *,
    all_groups: Sequence[object] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The places at their coordinates, with a colour and a marker per group.

    all_groups: the groups to expect, so that each keeps its colour on maps that lack some.
    """
    if series.coordinates is None:
        raise InvalidInput(f"{series.name} has no coordinates, so it cannot be drawn on a map.")
    ax = ax or panels()
    latitude, longitude = series.coordinates.T
    names = np.unique(groups).tolist() if all_groups is None else all_groups
    for group, shade, marker in zip(names, cycle(PALETTE), cycle("os^DvPX*")):
        chosen = groups == group
        ax.scatter(
            longitude[chosen],
            latitude[chosen],
            s=34,
            label=str(group),
            color=shade,
            marker=marker,
            ec="w",
            lw=0.3,
        )
    # Away from the equator, a degree of longitude is shorter than a degree of latitude.
    aspect = 1 / np.cos(np.radians(latitude.mean()))
    ax.set_aspect(aspect, adjustable="datalim")
    ax.locator_params(nbins=5)
    ax.set(title=literal(series.label), xlabel="longitude (degrees)", ylabel="latitude (degrees)")
    ax.legend()
    return ax


def cluster_days(series: Series, groups: np.ndarray, *, ax: Axes | None = None) -> Axes:
    """The average working day of each group of places, in the colours of `place_map`."""
    ax = ax or panels()
    working_days = series.frame()[series.times.day_of_week < 5]
    times = pd.DatetimeIndex(working_days.index)
    quarter_hours = times.hour + times.minute // 15 / 4
    day_of_each_place = working_days.groupby(quarter_hours).mean()
    for group, shade in zip(np.unique(groups), cycle(PALETTE)):
        day = day_of_each_place.loc[:, groups == group].mean(axis="columns")
        ax.plot(day.index, day, color=shade, label=str(group))
    ax.set(title="each cluster's average working day", xticks=range(0, 25, 6))
    ax.set(xlabel="hour of the day", ylabel=literal(series.quantity()))
    return ax
