"""Images of values over places: against time, on a grid, and between pairs."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from stlab.data import Series
from stlab.errors import InvalidInput
from stlab.plots.style import panels

ABSENT = "0.7"


def _image(
    ax: Axes, values: ArrayLike, palette: str, limits: tuple[float, float], label: str, **options: object
) -> None:
    """NaN is grey. The colour bar is drawn if it has a label."""
    colours = mpl.colormaps[palette].with_extremes(bad=ABSENT)
    image = ax.imshow(np.asarray(values), colours, interpolation="nearest")
    image.set(clim=limits, **options)
    if label:
        ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.035, 1)), label=label)


def space_time(
    values: ArrayLike, *, limits: tuple[float, float], title: str = "", label: str = "", ax: Axes | None = None
) -> Axes:
    """(time, place) or (time, place, 1) as an image, with time running to the right. `label` adds a colour bar."""
    ax, table = ax or panels(), np.asarray(values)
    _image(ax, table.reshape(table.shape[:2]).T, "magma", limits, label)
    ax.set(title=title, xlabel="step", ylabel="place", aspect="auto")
    return ax


def weights(matrix: ArrayLike, *, limit: float, title: str = "", label: str = "", ax: Axes | None = None) -> Axes:
    """A (place, place) matrix whose row i says whom place i listens to. White is 0."""
    ax = ax or panels()
    _image(ax, matrix, "RdBu_r", (-limit, limit), label)
    ax.locator_params(integer=True, nbins=4)
    ax.set(title=title, xlabel="speaker", ylabel="listener")
    return ax


def cell_map(values: ArrayLike, *, limit: float, title: str = "", label: str = "", ax: Axes | None = None) -> Axes:
    """A (row, column) array of sizes, from pale at 0 to dark at `limit`. It needs no coordinates."""
    if np.ndim(np.asarray(values)) != 2:
        raise InvalidInput(f"A map of cells needs a (row, column) array, not the shape {np.shape(np.asarray(values))}.")
    ax = ax or panels()
    _image(ax, values, "magma_r", (0, limit), label)
    ax.locator_params(integer=True, nbins=4)
    ax.set(title=title, xlabel="column", ylabel="row")
    return ax


def _on_grid(series: Series, values: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values, latitudes and longitudes as (row, column). A place that was never observed gets NaN."""
    if series.grid is None or series.coordinates is None:
        raise InvalidInput(f"{series.name} is not a grid with coordinates, so it cannot be drawn as a map.")
    if np.size(np.asarray(values)) != len(series.places):
        raise InvalidInput(f"A map of {series.name} needs one value for each of its {len(series.places)} places.")
    field = np.where(series.mask.any(axis=(0, 2)), np.ravel(np.asarray(values)), np.nan)
    latitude, longitude = series.coordinates.T
    return field.reshape(series.grid), latitude.reshape(series.grid), longitude.reshape(series.grid)


def grid_map(
    series: Series, values: ArrayLike, *, limit: float, title: str = "", label: str = "", ax: Axes | None = None
) -> Axes:
    """One value per cell of a gridded series, from blue at -limit to red at limit. Land is grey."""
    ax, (field, latitude, longitude) = ax or panels(), _on_grid(series, values)
    y, x = (np.diff(line[:2]).sum() / 2 or 0.5 for line in (latitude[:, 0], longitude[0]))
    extent = (longitude[0, 0] - x, longitude[0, -1] + x, latitude[-1, 0] + y, latitude[0, 0] - y)
    _image(ax, field, "RdBu_r", (-limit, limit), label, extent=extent)
    ax.set(title=title, xlabel="longitude (°E)", ylabel="latitude (°N)", xlim=extent[:2], ylim=sorted(extent[2:]))
    return ax


def directions(series: Series, strengths: ArrayLike, *, every: int = 1, ax: Axes | None = None) -> Axes:
    """An arrow in every `every`-th cell, which flies away from the neighbour that the cell listens to most.

    strengths: (place, 8), in the order of `Relations.COMPASS`. Draw it over a `grid_map`.
    """
    ax, (kind, latitude, longitude) = ax or panels(), _on_grid(series, np.asarray(strengths).argmax(axis=1))
    angle, latitude, longitude = (part[::every, ::every] for part in (kind * np.pi / 4, latitude, longitude))
    length = 0.8 * abs(longitude[0, -1] - longitude[0, 0]) / max(angle.shape[1] - 1, 1) or 1
    style: dict[str, Any] = {"scale_units": "x", "scale": 1 / length, "units": "dots", "width": 1.1, "headwidth": 4}
    sea = ~np.isnan(angle)
    ax.quiver(longitude[sea], latitude[sea], -np.cos(angle[sea]), -np.sin(angle[sea]), pivot="mid", **style)
    return ax
