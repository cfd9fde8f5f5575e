"""The freeway on which each sensor of Los Angeles lies."""

import pandas as pd

from stlab.data import Series
from stlab.datasets.real import files
from stlab.datasets.real.download import NoCopyFound, fetch

LOS_ANGELES = ("los_loop", "metr_la")


def freeways(series: Series) -> pd.DataFrame | None:
    """A row per sensor of `los_loop` or `metr_la`, in the order of `series.places`.

    The columns are `freeway`, such as "US101", and `direction`: "N", "E", "S" or "W". They come
    from a file of their own, by the authors of SuminHan/Traffic-UAGCRNTF and OpenStreetMap
    contributors. The result is None for any other data set, and if that file cannot be had.
    """
    if series.name not in LOS_ANGELES:
        return None
    try:
        path = fetch(files.LA_FREEWAYS)
    except NoCopyFound:
        return None
    table = pd.read_csv(path, dtype=str).set_index("sid")  # pandas 2.2 ignores dtype for index_col
    labels = table.loc[list(series.places), "fwy"]  # such as "US101-N"
    parts = labels.str.split("-", expand=True)
    return parts.set_axis(["freeway", "direction"], axis="columns").rename_axis("sensor")
