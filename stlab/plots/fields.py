"""Images of values over places: against time, on a grid, and between pairs."""

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from stlab.data import Series
from stlab.errors import InvalidInput
from stlab.plots.style import panels

ABSENT = "0.7"


def _draw_image(
    ax: Axes,
    values: ArrayLike,
    palette: str,
    limits: tuple[float, float],
    label: str,
    **options: object,
) -> None:
    """NaN is grey. The colour bar is drawn if it has a label."""
    colours = mpl.colormaps[palette].with_extremes(bad=ABSENT)
    image = ax.imshow(np.asarray(values), colours, interpolation="nearest")
    image.set(clim=limits, **options)
    if label:
        bar_axes = ax.inset_axes((1.03, 0, 0.035, 1))
        ax.figure.colorbar(image, cax=bar_axes, label=label)


def space_time(
    values: ArrayLike,
    *,
    limits: tuple[float, float],
    title: str = "",
    label: str = "",
    ax: Axes | None = None,
) -> Axes:
    """(time, place) or (time, place, 1) as an image, with time running to the right.

    `label` adds a colour bar.
    """
    ax = ax or panels()
    table = np.asarray(values)
    table = table.reshape(table.shape[:2])  # (time, place)
    _draw_image(ax, table.T, "magma", limits, label)
    ax.set(title=title, xlabel="step", ylabel="place", aspect="auto")
    return ax


def weights(
    matrix: ArrayLike, *, limit: float, title: str = "", label: str = "", ax: Axes | None = None
) -> Axes:
    """A (place, place) matrix whose row i says whom place i listens to. White is 0."""
    ax = ax or panels()
    _draw_image(ax, matrix, "RdBu_r", (-limit, limit), label)
    ax.locator_params(integer=True, nbins=4)
    ax.set(title=title, xlabel="speaker", ylabel="listener")
    return ax


def cell_map(
    values: ArrayLike, *, limit: float, title: str = "", label: str = "", ax: Axes | None = None
) -> Axes:
    """A (row, column) array of sizes, from pale at 0 to dark at `limit`.

    It needs no coordinates.
    """
    shape = np.asarray(values).shape
    if len(shape) != 2:
        raise InvalidInput(f"A map of cells needs a (row, column) array, not the shape {shape}.")
    ax = ax or panels()
    _draw_image(ax, values, "magma_r", (0, limit), label)
    ax.locator_params(integer=True, nbins=4)
    ax.set(title=title, xlabel="column", ylabel="row")
    return ax


def _on_grid(series: Series, values: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values, latitudes and longitudes as (row, column).

    A place that was never observed gets NaN.
    """
    if series.grid is None or series.coordinates is None:
        raise InvalidInput(
            f"{series.name} is not a grid with coordinates, so it cannot be drawn as a map."
        )
    numbers = np.asarray(values).ravel()
    if len(numbers) != len(series.places):
        raise InvalidInput(
            f"A map of {series.name} needs one value for each of its {len(series.places)} places."
        )
    ever_observed = series.mask.any(axis=(0, 2))
    field = np.where(ever_observed, numbers, np.nan)
    latitude, longitude = series.coordinates.T
    return field.reshape(series.grid), latitude.reshape(series.grid), longitude.reshape(series.grid)


def _half_cell(centres: np.ndarray) -> float:
    """Half the way from the first cell's centre to the second's, or 0.5 if there is no such way."""
    if len(centres) < 2 or centres[0] == centres[1]:
        return 0.5
    return (centres[1] - centres[0]) / 2


def grid_map(
    series: Series,
    values: ArrayLike,
    *,
    limit: float,
    title: str = "",
    label: str = "",
    ax: Axes | None = None,
) -> Axes:
    """One value per cell of a gridded series, from blue at -limit to red at limit. Land is grey."""
    ax = ax or panels()
    field, latitude, longitude = _on_grid(series, values)

    # The coordinates are those of the cells' centres, so the image reaches half a cell further.
    half_width = _half_cell(longitude[0])
    half_height = _half_cell(latitude[:, 0])
    left = longitude[0, 0] - half_width
    right = longitude[0, -1] + half_width
    first_row_edge = latitude[0, 0] - half_height
    last_row_edge = latitude[-1, 0] + half_height
    extent = (left, right, last_row_edge, first_row_edge)
    _draw_image(ax, field, "RdBu_r", (-limit, limit), label, extent=extent)
    ax.set(
        title=title,
        xlabel="longitude (°E)",
        ylabel="latitude (°N)",
        xlim=(left, right),
        ylim=sorted([first_row_edge, last_row_edge]),  # north is up
    )
    return ax


def directions(
    series: Series, strengths: ArrayLike, *, every: int = 1, ax: Axes | None = None
) -> Axes:
    """An arrow in every `every`-th cell. Draw it over a `grid_map`.

    The arrow flies away from the neighbour that the cell listens to most.
    strengths: (place, 8), in the order of `Relations.COMPASS`.
    """
    ax = ax or panels()
    strongest = np.asarray(strengths).argmax(axis=1)
    direction, latitude, longitude = _on_grid(series, strongest)
    angle = direction[::every, ::every] * np.pi / 4
    latitude = latitude[::every, ::every]
    longitude = longitude[::every, ::every]

    # An arrow is a little shorter than the distance to the next one.
    map_width = abs(longitude[0, -1] - longitude[0, 0])
    gaps = max(angle.shape[1] - 1, 1)
    length = 0.8 * map_width / gaps
    if length == 0:
        length = 1

    sea = ~np.isnan(angle)
    ax.quiver(
        longitude[sea],
        latitude[sea],
        -np.cos(angle[sea]),
        -np.sin(angle[sea]),
        pivot="mid",
        scale_units="x",
        scale=1 / length,
        units="dots",
        width=1.1,
        headwidth=4,
    )
    return ax
