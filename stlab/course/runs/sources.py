"""How a run finds its data, describes it, and recognises it again."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from stlab import datasets
from stlab.data import Series, clock, covariates
from stlab.data.series import blocks
from stlab.errors import InvalidInput
from stlab.tables import Table, open_table
from stlab.training.folder import holds_run, read_record

Data = str | Path | Series | Table
About = dict[str, Any]  # the entry "data" of run.json, which `describe` makes

SEARCH = "search"  # the folder, inside a run's, of the architecture search that comes first
# A run that stores no options read a table that needed none, and in which -999 was a number.
_NO_OPTIONS = {"decimal": "point", "missing": [""]}


def find(data: Data, **options: Any) -> Series | Table:
    """A catalog name gives its series, and a file its table. If both fit, the name wins."""
    if isinstance(data, Series | Table):
        return data
    if not isinstance(data, str | Path):
        raise InvalidInput(f"Read this {type(data).__name__} with stlab.tables.read_table first.")
    looks_like_file = bool(Path(data).suffix) or Path(data).expanduser().exists()
    if data in datasets.CATALOG or not looks_like_file:
        return datasets.load(str(data))
    return open_table(data, **options)


def find_again(data: Data, about: About, **changes: Any) -> Series | Table:
    """A run's own table or a newer one, read with the run's options."""
    options = about.get("reading", _NO_OPTIONS)
    found = find(data, **(options | changes))

    # The time of the first row holds for the run's own table alone.
    was_read_now = isinstance(found, Table) and found is not data
    inherited_start = was_read_now and "start" in options and "start" not in changes
    if inherited_start and series_of(found).fingerprint() != about["fingerprint"]:
        return find(data, **(options | {"start": None} | changes))
    return found


def series_of(found: Series | Table) -> Series:
    return found.series if isinstance(found, Table) else found


def source_of(found: Series | Table) -> str:
    """What `find` will need in order to find this data again."""
    if isinstance(found, Table) and found.path is not None:
        return str(found.path)
    return series_of(found).name


def newest_stage(folder: Path) -> Path:
    """`folder`, or its search if nothing has been trained after that yet."""
    if not holds_run(folder) and holds_run(folder / SEARCH):
        return folder / SEARCH
    return folder


def resumed_reading(out: Path | None) -> dict[str, Any]:
    """The options with which a run in `out` that stores none finds the same numbers again."""
    if out is None:
        return {}
    stage = newest_stage(out.expanduser())
    if holds_run(stage) and "reading" not in read_record(stage).get("data", ()):
        return _NO_OPTIONS
    return {}


def describe(series: Series, found: Series | Table) -> About:
    """The entry "data" of run.json."""
    timezone = series.times.tz
    return {
        "label": series.label,
        "fingerprint": series.fingerprint(),
        "step": clock.to_iso(series.step),
        "zero_is_missing": _zero_is_missing(series),
        "channels": series.channels,
        "units": series.units,
        "places": series.places,
        "timezone": None if timezone is None else str(timezone),
        "reading": found.options if isinstance(found, Table) else {},
    }


def _zero_is_missing(series: Series) -> bool:
    """Whether some values are missing, and these are exactly the zeros."""
    if series.mask.all():
        return False
    return all(((values != 0) == mask).all() for values, mask in blocks(series))


def check_own(series: Series, about: About) -> Series:
    """`series`, if it is the one that `about` describes."""
    if series.fingerprint() != about["fingerprint"]:
        raise InvalidInput(
            f"{series.name} is not the data that this run was trained on, so its split is unknown."
        )
    return series


def window_covariates(series: Series) -> tuple[str, ...]:
    """The covariates that a window model reads: all, unless the data set's card says none."""
    card = datasets.CATALOG.get(series.name)
    if card is not None and not card.window_covariates:
        return ()
    return covariates.names_in(series)


def array_fingerprint(array: np.ndarray) -> str:
    return hashlib.sha256(array.astype("<f4").tobytes()).hexdigest()
