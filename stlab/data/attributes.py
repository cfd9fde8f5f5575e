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
        table["latitude"] = series.coordinates[:, 0]
        table["longitude"] = series.coordinates[:, 1]
    elif series.grid is not None:
        cells = np.arange(len(table))
        num_columns = series.grid[1]
        table["row"] = cells // num_columns
        table["column"] = cells % num_columns
    return table


def neighbours(series: Series, count: int = 4) -> pd.DataFrame:
    """The distances from the `count` nearest places to each place.

    They are measured by road if that is known, else as the crow flies. A place that fewer than
    `count` others can reach gets the largest distance in the table for the rest.
    """
    check_counts(count=count)
    if series.distances is not None:
        distances = graphs.path_lengths(series.distances, directed=True)
    elif series.coordinates is not None:
        distances = graphs.great_circle(series.coordinates)
    else:
        raise InvalidInput(
            f"{series.name} has neither distances nor coordinates, so its neighbours are unknown."
        )
    np.fill_diagonal(distances, np.inf)  # a place is not its own neighbour

    incoming = distances.T  # row i holds the distances to place i
    nearest = np.sort(incoming, axis=1)[:, :count]
    largest = nearest.max(where=np.isfinite(nearest), initial=0)
    nearest = nearest.clip(max=largest)

    columns = [f"neighbour {rank + 1}" for rank in range(nearest.shape[1])]
    return pd.DataFrame(nearest, index=list(series.places), columns=columns)


def statistics(known: Series) -> pd.DataFrame:
    """Each place's level, spread and daily rhythm, per channel. Pass the training period only.

    Level and spread are the mean and the standard deviation, compressed by asinh. The rhythm is
    the mean of each four hours of the day, in the place's own standard deviations from its mean.
    What a place's readings cannot tell is taken from the average place.
    """
    part_of_day = known.times.hour // 4 * 4  # 0, 4, 8, ...: the hour at which the part begins
    columns: dict[str, pd.Series] = {}
    for channel, name in enumerate(known.channels):
        readings = known.frame(channel).astype(float)  # (time, place)
        mean = readings.mean()
        std = readings.std(ddof=0)
        columns[f"{name}: level"] = np.arcsinh(mean)
        columns[f"{name}: spread"] = np.arcsinh(std)

        standardised = (readings - mean) / std.where(std > 0, 1)
        rhythm = standardised.groupby(part_of_day).mean()  # (part of the day, place)
        if len(rhythm) > 1:
            for hour, row in rhythm.iterrows():
                columns[f"{name}: from {hour}:00"] = row

    table = pd.DataFrame(columns)
    average_place = table.mean()
    return table.fillna(average_place).fillna(0)


def of(known: Series, names: Sequence[str] | None = None) -> pd.DataFrame:
    """The attributes of a series, in the order of its places. Pass the training period only.

    These are `known.attributes`, matched by the names in its index. A series without any gets its
    `position` and `statistics`. `names` picks the columns and their order.
    """
    table = known.attributes
    if table is None:
        table = position(known).join(statistics(known))
    if not isinstance(table, pd.DataFrame):
        raise InvalidInput(
            f"The attributes of {known.name} must be a DataFrame, indexed by the places' names."
        )
    table = table.rename(index=str, columns=str)
    names = list(table.columns if names is None else names)
    _check_labels(known, table, names)
    return _as_numbers(known, table.loc[list(known.places), names])


def _check_labels(known: Series, table: pd.DataFrame, names: list[str]) -> None:
    """The table needs a row for each place, and one column for each of `names`."""
    lacking = [place for place in known.places if place not in table.index]
    if lacking:
        raise InvalidInput(
            f"{known.name} has no attributes for {len(lacking)} place(s), such as {lacking[:3]}. "
            f"Index the table by the places' names; its index begins {list(table.index[:3])}."
        )
    repeated = list(table.columns[table.columns.duplicated()])
    if repeated:
        raise InvalidInput(
            f"{known.name} has more than one attribute called {repeated[0]!r}. Rename or drop one."
        )
    absent = [name for name in names if name not in table.columns]
    if absent:
        raise InvalidInput(
            f"{known.name} lacks {len(absent)} of the model's attributes, such as {absent[:3]}."
        )
    if not names:
        raise InvalidInput(
            f"The attributes of {known.name} have no columns. Set them to None to use statistics."
        )


def _as_numbers(known: Series, table: pd.DataFrame) -> pd.DataFrame:
    """The table as finite floats."""
    numeric = table.select_dtypes(["number", "bool"], exclude="timedelta")
    not_numeric = table.columns.difference(numeric.columns)
    if len(not_numeric) > 0:
        raise InvalidInput(
            f"{known.name}: the attribute {not_numeric[0]!r} is not a number. "
            "For categories, use pandas.get_dummies."
        )

    table = table.astype(float)
    finite = np.isfinite(table.to_numpy())
    if not finite.all():
        row, column = np.argwhere(~finite)[0]
        raise InvalidInput(
            f"{known.name}: the attribute {table.columns[column]!r} of {known.places[row]!r} is "
            "missing or infinite. Fill it in, say with the median, or drop the column."
        )
    return table
