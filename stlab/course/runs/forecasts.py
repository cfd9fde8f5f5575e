"""Around a forecast: putting newer readings into a run's form, and the result into a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from torch import Tensor

from stlab.course.runs.sources import About
from stlab.data import Series, clock
from stlab.data.periods import with_channels
from stlab.errors import InvalidInput
from stlab.evaluation import Intervals
from stlab.tables.sheet import some


def aligned(series: Series, about: About, seen: np.ndarray | None = None) -> Series:
    """Newer readings of the places that `about` describes, in its order and with its rules.

    seen: (place, channel), False for what the run has left out. That counts as missing.
    """
    _check_places(series, about, seen)
    _check_step(series, about)
    kept = [name not in about.get("left_out", ()) for name in series.channels]
    if any(kept):
        series = with_channels(series, np.flatnonzero(kept).tolist())
    place_order = pd.Index(series.places).get_indexer(about["places"])
    channel_order = _channel_order(series, about)
    values = series.values[:, place_order][..., channel_order]
    mask = series.mask[:, place_order][..., channel_order]
    if about["zero_is_missing"]:  # show the model an outage the way it saw them in training
        values = np.where(mask, values, 0)
        mask = values != 0
    if seen is not None:
        mask = mask & seen
    return Series(
        name=series.name,
        values=values,
        mask=mask,
        times=_on_own_clock(series.times, about.get("timezone")),
        step=series.step,
        places=tuple(about["places"]),
        channels=tuple(about["channels"]),
        units=tuple(about["units"]),
        covariates=series.covariates,
    )


def _check_places(series: Series, about: About, seen: np.ndarray | None) -> None:
    needed = about["places"]
    if seen is not None:
        needed = [place for place, row in zip(needed, seen, strict=True) if row.any()]
    lacking = set(needed) - set(series.places)
    unknown = set(series.places) - set(about["places"])
    problems = []
    if lacking:
        problems.append(f"lacks places: {some(sorted(lacking))}")
    if unknown:
        problems.append(f"has unknown places: {some(sorted(unknown))}")
    if problems:
        raise InvalidInput(
            f"{series.name} {'; and it '.join(problems)}. "
            "It must have those that the run learned from."
        )


def _check_step(series: Series, about: About) -> None:
    if clock.to_iso(series.step) != about["step"]:
        raise InvalidInput(
            f"{series.name} has a step of {clock.in_words(series.step)}, "
            f"but the run was trained on {clock.in_words(clock.from_iso(about['step']))}."
        )


def _channel_order(series: Series, about: About) -> list[int]:
    channels = list(about["channels"])
    if len(channels) == 1 and len(series.channels) == 1:
        order = [0]  # a single channel may have any name, since a wide table gives it none
    elif sorted(series.channels) == sorted(channels):
        order = [series.channels.index(name) for name in channels]
    else:
        raise InvalidInput(
            f"{series.name} must have the run's channels, {channels}, not {list(series.channels)}."
        )

    for own_unit, channel in zip(about["units"], order, strict=True):
        unit = series.units[channel]
        if own_unit and unit and own_unit != unit:
            raise InvalidInput(
                f"{series.name} is in {unit}, but the run learned {own_unit}. "
                "Convert it, or give --units."
            )
    return order


def _on_own_clock(times: pd.DatetimeIndex, zone: str | None) -> pd.DatetimeIndex:
    """A model knows the hours of the zone that it was trained in."""
    if not zone or not times.tz:
        return times
    offsets = ("UTC+", "UTC-")
    if zone.startswith(offsets) and str(times.tz).startswith(offsets):
        return times  # two bare offsets are one zone's summer and winter
    try:
        return times.tz_convert(zone)
    except (LookupError, ValueError, TypeError):  # some libraries' zones do not print their names
        return times


def column_names(places: Sequence[str], channels: Sequence[str]) -> list[str]:
    """A name for each place and channel: PLACE, or with several channels PLACE:CHANNEL."""
    names = []
    for place in places:
        for channel in channels:
            names.append(f"{place}:{channel}" if len(channels) > 1 else place)
    return names


def as_table(forecast: Tensor, recent: Series) -> pd.DataFrame:
    """The (horizon, place, channel) that follows `recent`: a row per time, a column per place."""
    columns = column_names(recent.places, recent.channels)
    times = clock.following(recent.times, recent.step, len(forecast))
    return pd.DataFrame(forecast.flatten(1).numpy(), times, columns)


def as_table_with_intervals(forecast: Tensor, intervals: Intervals, recent: Series) -> pd.DataFrame:
    """The same with its interval, as a row per time, place and channel."""
    times = clock.following(recent.times, recent.step, len(forecast))
    index = pd.MultiIndex.from_product(
        [times, recent.places, recent.channels], names=["time", "place", "channel"]
    )
    low, high = intervals.around(forecast)
    columns = {"forecast": forecast, "low": low, "high": high}
    return pd.DataFrame({name: part.flatten().numpy() for name, part in columns.items()}, index)
