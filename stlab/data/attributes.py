"""Static facts about places, as tables with a row per place and a column per attribute."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stlab.data import graphs
from stlab.data.series import Series
from stlab.errors import InvalidInput, check_counts

__all__ = ["neighbours", "of", "position", "statistics"]


def position(series: Series) -> pd.DataFrame:
    """Latitude and longitude, or else row and column on the grid. With neither, no columns."""
    table = pd.DataFrame(index=list(series.places))
    if series.coordinates is not None:
        table["latitude"], table["longitude"] = series.coordinates.T
    elif series.grid is not None:
        table["row"], table["column"] = np.divmod(np.arange(len(table)), series.grid[1])
    return table


def neighbours(series: Series, count: int = 4) -> pd.DataFrame:
    """The distances from the `count` nearest places to each place: by road if known, else as the crow flies.

    A place that fewer than `count` others can reach gets the largest distance in the table for the rest.
    """
    check_counts(count=count)
    if series.distances is not None:
        between = graphs.path_lengths(series.distances, directed=True)
    elif series.coordinates is not None:
        between = graphs.great_circle(series.coordinates)
    else:
        raise InvalidInput(f"{series.name} has neither distances nor coordinates, so its neighbours are unknown.")
    np.fill_diagonal(between, np.inf)
    nearest = np.sort(between.T, axis=1)[:, :count]
    nearest = nearest.clip(max=nearest.max(where=np.isfinite(nearest), initial=0))
    return pd.DataFrame(nearest, list(series.places), [f"neighbour {k + 1}" for k in range(nearest.shape[1])])


def statistics(known: Series) -> pd.DataFrame:
    """Each place's level, spread and daily rhythm, per channel. Pass the training period only.

    Level and spread are compressed by asinh. The rhythm is the mean of each four hours of the day, in the place's own
    deviations from its mean. What a place's readings cannot tell is taken from the average place.
    """
    columns: dict[str, pd.Series] = {}
    for channel, name in enumerate(known.channels):
        readings = known.frame(channel).astype(float)
        mean, spread = readings.mean(), readings.std(ddof=0)
        columns |= {f"{name}: level": np.arcsinh(mean), f"{name}: spread": np.arcsinh(spread)}
        by_hour = ((readings - mean) / spread.where(spread > 0, 1)).groupby(known.times.hour // 4 * 4).mean()
        if len(by_hour) > 1:
            columns |= {f"{name}: from {hour}:00": row for hour, row in by_hour.iterrows()}
    table = pd.DataFrame(columns)
    return table.fillna(table.mean()).fillna(0)


def of(known: Series, names: Sequence[str] | None = None) -> pd.DataFrame:
    """The attributes of a series, in the order of its places. Pass the training period only.

    These are `known.attributes`, matched by the names in its index. A series without any gets its `position` and
    `statistics`. `names` picks the columns and their order.
    """
    table = position(known).join(statistics(known)) if known.attributes is None else known.attributes
    if not isinstance(table, pd.DataFrame):
        raise InvalidInput(f"The attributes of {known.name} must be a DataFrame, indexed by the places' names.")
    table = table.rename(index=str, columns=str)
    if lacking := [place for place in known.places if place not in table.index]:
        raise InvalidInput(
            f"{known.name} has no attributes for {len(lacking)} place(s), such as {lacking[:3]}. Index the table by "
            f"the places' names; its index begins {list(table.index[:3])}."
        )
    if repeated := list(table.columns[table.columns.duplicated()]):
        raise InvalidInput(f"{known.name} has more than one attribute called {repeated[0]!r}. Rename or drop one.")
    names = list(table.columns if names is None else names)
    if absent := [name for name in names if name not in table.columns]:
        raise InvalidInput(f"{known.name} lacks {len(absent)} of the model's attributes, such as {absent[:3]}.")
    if not names:
        raise InvalidInput(f"The attributes of {known.name} have no columns. Set them to None to use statistics.")
    table = table.loc[list(known.places), names]
    for name in table.columns.difference(table.select_dtypes(["number", "bool"], exclude="timedelta").columns)[:1]:
        raise InvalidInput(
            f"{known.name}: the attribute {name!r} is not a number. For categories, use pandas.get_dummies."
        )
    table = table.astype(float)
    for row, column in np.argwhere(~np.isfinite(table.to_numpy()))[:1]:
        raise InvalidInput(
            f"{known.name}: the attribute {names[column]!r} of {known.places[row]!r} is missing or infinite. "
            "Fill it in, say with the median, or drop the column."
        )
    return table
