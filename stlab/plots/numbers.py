"""Plain pictures of a few numbers: named curves, and a matrix with its entries written in."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import torch
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from stlab.errors import InvalidInput
from stlab.plots.style import PALETTE, literal, own_colour, panels

MOST_WRITTEN_ENTRIES = 64
MOST_MARKED_POINTS = 30


def as_array(values: ArrayLike) -> np.ndarray:
    """Numbers for matplotlib, also from a tensor that has a gradient or lives on a GPU."""
    if isinstance(values, torch.Tensor):
        values = values.detach().cpu()
    return np.asarray(values, dtype=float)


def short_number(number: float, decimals: int) -> str:
    """A rounded number without zeros at its end."""
    rounded = round(number, decimals) + 0  # adding 0 turns -0 into 0
    return f"{rounded:g}"


def lines(
    curves: Mapping[str, ArrayLike] | pd.DataFrame,
    *,
    x: ArrayLike | None = None,
    ax: Axes | None = None,
    **settings: Any,
) -> Axes:
    """A line for each named curve, against `x` or else against 1, 2, 3, ...

    A model's name gives its own colour.
    settings: passed to matplotlib's `Axes.set`, such as title, xlabel, ylabel, ylim and yscale.
    """
    ax = ax or panels()
    taken = {own_colour(name) for name in curves}
    not_taken = [shade for shade in PALETTE if shade not in taken]
    free_colours = cycle(not_taken or PALETTE)
    markers = cycle("os^Dv")
    for name, curve in curves.items():
        marker = next(markers)
        heights = as_array(curve)
        positions = np.arange(1, len(heights) + 1) if x is None else as_array(x)
        if heights.ndim != 1 or heights.shape != positions.shape:
            raise InvalidInput(
                f"The curve {name!r} has the shape {heights.shape}. "
                f"It needs one number for each of the {len(positions)} positions on the x axis."
            )
        ax.plot(
            positions,
            heights,
            color=own_colour(name) or next(free_colours),
            marker=marker if len(heights) <= MOST_MARKED_POINTS else None,
            markersize=4,
            label=literal(name),
        )
        if (positions == positions.round()).all():
            ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.set(**settings)
    if len(curves.keys()) > 1:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def matrix(
    values: ArrayLike,
    *,
    rows: Sequence[object] | None = None,
    columns: Sequence[object] | None = None,
    limit: float | None = None,
    label: str = "",
    ax: Axes | None = None,
    **settings: Any,
) -> Axes:
    """A matrix as an image: white is 0, blue is positive and red is negative.

    A small one has its entries written in.

    rows, columns: their names.
    limit: the size that gets the darkest colour.
    label: adds a colour bar with this text.
    settings: passed to matplotlib's `Axes.set`, such as title, xlabel and ylabel.
    """
    entries = as_array(values)
    if entries.ndim != 2:
        raise InvalidInput(
            f"A matrix has two axes, and these values have the shape {entries.shape}."
        )
    ax = ax or panels()
    limit = limit or np.abs(entries).max() or 1
    if (entries < 0).any():
        image = ax.imshow(entries, cmap="RdBu", vmin=-limit, vmax=limit)
    else:
        image = ax.imshow(entries, cmap="Blues", vmin=0, vmax=limit)
    if entries.size <= MOST_WRITTEN_ENTRIES:
        for (row, column), entry in np.ndenumerate(entries):
            text = short_number(entry, decimals=2)
            ink = "white" if abs(entry) > 0.6 * limit else "black"
            ax.text(column, row, text, ha="center", va="center", color=ink, fontsize=9)
    for axis, names in ((ax.yaxis, rows), (ax.xaxis, columns)):
        if names is None:
            axis.set_major_locator(MaxNLocator("auto", integer=True))
        else:
            labels = [literal(str(name)) for name in names]
            axis.set_ticks(range(len(names)), labels)
    if label:
        bar_axes = ax.inset_axes((1.04, 0, 0.04, 1))
        ax.figure.colorbar(image, cax=bar_axes, label=label)
    ax.spines[:].set_visible(True)
    ax.set(**settings)
    return ax
