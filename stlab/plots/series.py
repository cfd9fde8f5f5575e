"""Pictures of the data itself."""

from collections.abc import Sequence

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from stlab.data import Series, clock
from stlab.plots.style import date_axis, literal, panels


def readings(series: Series, places: Sequence[int], *, ax: Axes | None = None) -> Axes:
    """The first channel of some places over time.

    Weekends are shaded, and missing values are left blank.
    """
    ax = ax or panels()
    frame = series.frame()
    for place in places:
        label = f"place {literal(series.places[place])}"
        ax.plot(frame.index, frame.iloc[:, place], linewidth=0.8, label=label)
    weekend = np.asarray(series.times.day_of_week >= 5)
    if weekend.any() and clock.seconds_in(series.step) <= 86_400:
        full_height = ax.get_xaxis_transform()
        ax.fill_between(
            series.times,
            0,
            1,
            where=weekend,
            color="0.92",
            zorder=0,
            label="weekend",
            transform=full_height,
        )
    ax.set(title=literal(series.label), xlabel="date", ylabel=literal(series.quantity()))
    ax.margins(x=0, y=0.05)
    shown = frame.iloc[:, list(places)].to_numpy()
    ax.set_ylim(bottom=np.nanmin(shown, initial=0))
    ax.legend(ncols=len(places) + 1, loc="lower right", bbox_to_anchor=(1, 0.98), borderaxespad=0)
    date_axis(ax)
    return ax


def daily_profiles(
    series: Series, places: Sequence[int], *, weekend: bool = False, ax: Axes | None = None
) -> Axes:
    """The average weekday, or the average weekend day, of some places."""
    ax = ax or panels()
    is_weekend = series.times.day_of_week >= 5
    chosen = is_weekend == weekend
    hours = series.times.hour + series.times.minute / 60
    frame = series.frame()[chosen]
    profile = frame.groupby(hours[chosen]).mean()
    for place in places:
        label = f"place {literal(series.places[place])}"
        ax.plot(profile.index, profile.iloc[:, place], label=label)
    day = "weekend day" if weekend else "weekday"
    ax.set(
        title=f"{literal(series.label)}: the average {day}",
        xlabel="hour of the day",
        ylabel=literal(series.quantity()),
        xticks=range(0, 25, 3),
        xlim=(0, 24),
    )
    ax.legend()
    return ax


def outages(series: Series, *, ax: Axes | None = None) -> Axes:
    """A dot for every place and time at which a value is missing."""
    ax = ax or panels()
    observed = series.mask.all(axis=2)  # (time, place)
    rows, places = np.nonzero(~observed)
    times = series.times[rows]
    ax.scatter(times, places, s=4, marker="s", linewidths=0, color="black", rasterized=True)
    ax.set(
        title=f"{literal(series.label)}: missing readings",
        xlabel="date",
        ylabel="place",
        ylim=(-1, len(series.places)),
    )
    first, last = mdates.date2num(series.times[[0, -1]])
    ax.set_xlim(first, last)
    date_axis(ax)
    return ax


def missing_by_day(series: Series, *, ax: Axes | None = None) -> Axes:
    """The share of each place's readings that are missing, day by day. An absent row is missing.

    With steps of a day or more, a column is one step.
    """
    ax = ax or panels()
    whole = series.without_gaps()
    missing = pd.DataFrame(100 * (~whole.mask).mean(axis=2), whole.times.tz_localize(None))
    period = "step"
    if clock.seconds_in(series.step) < 86_400:
        missing = missing.resample("D").mean()
        period = "day"

    places = np.arange(len(series.places))
    mesh = ax.pcolormesh(
        missing.index, places, missing.T, cmap="Greys", vmin=0, vmax=100, rasterized=True
    )
    ax.figure.colorbar(mesh, ax=ax, label=f"missing share of the {period} (%)")
    ax.set(title=f"{literal(series.label)}: missing readings", xlabel="date", ylabel="place number")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    date_axis(ax)
    return ax
