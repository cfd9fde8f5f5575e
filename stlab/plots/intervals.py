"""Pictures of residuals and of prediction intervals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from stlab.data import Series
from stlab.plots.numbers import as_array
from stlab.plots.style import BLUE, VERMILION, colour, date_axis, literal, panels

NUM_BINS = 80
SHOWN_SHARE = 0.995  # a few huge residuals would squeeze all the others into one bar


def residual_histogram(
    residuals: ArrayLike,
    series: Series,
    half_width: float | None = None,
    *,
    limit: float | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """How often each residual occurs. With `half_width`, those beyond it have another colour.

    limit: the largest residual that is drawn. By default, all but the largest few are. The shares
        in the legend count them all. NaN is left out.
    """
    ax = ax or panels(height=2.9)
    values = as_array(residuals).ravel()
    values = values[~np.isnan(values)]
    limit = limit or float(np.quantile(np.abs(values), SHOWN_SHARE)) or 1.0
    bins = np.linspace(-limit, limit, NUM_BINS + 1).tolist()

    if half_width is None:
        ax.hist(values, bins, color=BLUE, linewidth=0)
    else:
        inside = np.abs(values) <= half_width
        labels = [f"inside: {inside.mean():.0%}", f"outside: {1 - inside.mean():.0%}"]
        parts = [values[inside], values[~inside]]
        ax.hist(parts, bins, stacked=True, color=[BLUE, VERMILION], label=labels, linewidth=0)
        if np.isfinite(half_width):
            ax.axvline(-half_width, color="black", linestyle="--")
            ax.axvline(half_width, color="black", linestyle="--", label=f"q = {half_width:.3g}")
        ax.legend(loc="upper right", fontsize="small", handlelength=1.2)
    ax.set(title=literal(title), ylabel="number of residuals", xlim=(-1.05 * limit, 1.05 * limit))
    unit = series.units[0] or "units of the data"
    ax.set_xlabel(f"residual: truth minus forecast ({literal(unit)})")
    return ax


def forecast_band(
    series: Series,
    place: int,
    forecast: pd.DataFrame,
    model: str,
    level: float,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The first channel of `series` at one place, and a forecast with its interval as a band.

    Readings outside the band are marked, and so is the end of `series` if the forecast follows it.

    forecast: a row per time, with the columns forecast, low and high.
    level: that of the interval, such as 0.9.
    """
    ax = ax or panels(height=3)
    readings = series.frame().iloc[:, place]
    shade = colour(model)
    ax.plot(readings.index, readings, ".-", markersize=3, color=colour("truth"), label="readings")
    ax.plot(forecast.index, forecast["forecast"], color=shade, label=literal(model))
    low = forecast["low"]
    high = forecast["high"]
    label = f"{100 * level:g}% interval"
    ax.fill_between(forecast.index, low, high, color=shade, alpha=0.25, label=label)

    truth = readings.reindex(forecast.index)
    outside = truth[(truth < low) | (truth > high)]
    if len(outside) > 0:
        ax.plot(outside.index, outside, "o", markersize=4, color=VERMILION, label="outside")
    if forecast.index[0] > readings.index[-1]:
        ax.axvline(readings.index[-1], color="grey", linestyle=":", label="now")

    ax.set_title(literal(f"{series.label}, place {series.places[place]}"))
    ax.set(xlabel="time", ylabel=literal(series.quantity()))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    date_axis(ax)
    return ax
