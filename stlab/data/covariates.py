"""Outside facts that change with time, such as the weather. A model reads their past, and does not forecast them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stlab.data.series import Series
from stlab.errors import InvalidInput


def names_in(series: Series) -> tuple[str, ...]:
    return () if series.covariates is None else tuple(map(str, series.covariates.columns.unique(level=0)))


def gather(series: Series, names: Sequence[str], rows: np.ndarray, places: Sequence[str] = ()) -> np.ndarray:
    """These covariates at these rows, matched by name: (*rows.shape, place, covariate). NaN where one is missing."""
    places = places or series.places
    absent = [name for name in names if name not in names_in(series)]
    if absent or series.covariates is None:
        raise InvalidInput(
            f"{series.name} lacks the covariates {absent}, which this model reads. Give it a Series that has them."
        )
    table = series.covariates.iloc[rows.ravel()]
    if table.columns.nlevels == 1:
        wanted: list[object] = [name for _ in places for name in names]
    else:
        wanted = [(name, place) for place in places for name in names]
    labels = (tuple(map(str, label)) if isinstance(label, tuple) else str(label) for label in table.columns)
    position: dict[object, int] = {label: i for i, label in enumerate(labels)}
    if len(position) < table.shape[1]:
        raise InvalidInput(f"{series.name}: two columns of covariates have the same name.")
    for label in [label for label in wanted if label not in position][:1]:
        raise InvalidInput(f"{series.name} has no covariate column {label}.")
    chosen: pd.DataFrame = table.iloc[:, [position[label] for label in wanted]]
    try:
        values = chosen.astype(np.float32).to_numpy()
    except (TypeError, ValueError) as error:
        raise InvalidInput(f"{series.name}: covariates must be numbers ({error}).") from error
    return np.where(np.isfinite(values), values, np.nan).reshape(*rows.shape, len(places), len(names))
