"""Outside facts that change with time, such as the weather.

A model reads their past, and does not forecast them.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stlab.data.series import Series
from stlab.errors import InvalidInput


def names_in(series: Series) -> tuple[str, ...]:
    """The name of each covariate, once, even if it has a column per place."""
    if series.covariates is None:
        return ()
    names = series.covariates.columns.unique(level=0)
    return tuple(str(name) for name in names)


def gather(
    series: Series, names: Sequence[str], rows: np.ndarray, places: Sequence[str] = ()
) -> np.ndarray:
    """These covariates at these rows, matched by name.

    Returns (*rows.shape, place, covariate), with NaN where one is missing.
    """
    places = places or series.places
    available = names_in(series)
    absent = [name for name in names if name not in available]
    if absent or series.covariates is None:
        raise InvalidInput(
            f"{series.name} lacks the covariates {absent}, which this model reads. "
            "Give it a Series that has them."
        )

    table = series.covariates.iloc[rows.ravel()]
    positions = _column_positions(table)
    if len(positions) < table.shape[1]:
        raise InvalidInput(f"{series.name}: two columns of covariates have the same name.")

    # A covariate that holds for all places has one column, which is taken once for each.
    per_place = table.columns.nlevels > 1
    columns = []
    for place in places:
        for name in names:
            label = (name, place) if per_place else name
            if label not in positions:
                raise InvalidInput(f"{series.name} has no covariate column {label}.")
            columns.append(positions[label])

    chosen: pd.DataFrame = table.iloc[:, columns]
    try:
        values = chosen.astype(np.float32).to_numpy()
    except (TypeError, ValueError) as error:
        raise InvalidInput(f"{series.name}: covariates must be numbers ({error}).") from error
    values = np.where(np.isfinite(values), values, np.nan)
    return values.reshape(*rows.shape, len(places), len(names))


def _column_positions(table: pd.DataFrame) -> dict[object, int]:
    """Each column's position, by its label as text: a name, or a (name, place) pair."""
    positions: dict[object, int] = {}
    for position, label in enumerate(table.columns):
        if isinstance(label, tuple):
            positions[tuple(map(str, label))] = position
        else:
            positions[str(label)] = position
    return positions
