"""How a run finds its data, describes it, and recognises it again."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stlab import datasets
from stlab.data import Series, clock, covariates
from stlab.data.calendar import DAY
from stlab.data.series import blocks
from stlab.errors import InvalidInput
from stlab.tables import Table, open_table
from stlab.tables.options import EDITION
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
    options = _reading_of(about)
    found = find(data, **(options | changes))

    # The time of the first row holds for the run's own table alone.
    was_read_now = isinstance(found, Table) and found is not data
    inherited_start = was_read_now and "start" in options and "start" not in changes
    if inherited_start and series_of(found).fingerprint() != about["fingerprint"]:
        found = find(data, **(options | {"start": None} | changes))
    found = found if "step" in changes else as_read_by(found, about)

    # The stored options settle what the first reading had to assume, so its notes are the fuller.
    if isinstance(found, Table) and was_read_now and not changes and about.get("reading_notes"):
        is_own_table = found.series.fingerprint() == about["fingerprint"]
        return replace(found, notes=tuple(about["reading_notes"])) if is_own_table else found
    return found


def _reading_of(about: About) -> dict[str, Any]:
    """A run that stores no edition of the reader's rules was begun under the first."""
    return {"edition": 1} | about.get("reading", _NO_OPTIONS)


def as_read_by(found: Series | Table, about: About) -> Series | Table:
    """`found`, by the rules and with the days of the run that `about` describes."""
    edition = _reading_of(about)["edition"]
    if isinstance(found, Table) and found.reopen and found.options["edition"] != edition:
        is_own_table = found.series.fingerprint() == about["fingerprint"]
        if not is_own_table:
            with suppress(InvalidInput):  # what only today's rules can read stays as it is
                found = found.reopen(edition=edition)
    return _with_runs_days(found, about)


def _with_runs_days(found: Series | Table, about: About) -> Series | Table:
    """Daily data, with the days counted as the run counts them: all, or the working days.

    A few newer rows do not show that weekends are off. And release 0.1 knew no working days.
    """
    series = series_of(found)
    step = clock.from_iso(about["step"])
    both_daily = all(each == DAY or clock.working_week(each) for each in (step, series.step))
    if not both_daily or clock.to_iso(series.step) == about["step"]:
        return found

    week = clock.working_week(step)
    has_reading = series.mask.any(axis=(1, 2))
    if week and not np.is_busday(clock.dates_of(series.times[has_reading]), weekmask=week).all():
        return found  # it has readings on the run's days off, and will be refused for its step
    if isinstance(found, Table) and found.path is not None and found.reopen:
        return found.reopen(step=step)

    # The rows that a reader has added for absent days depend on the step.
    bare = replace(series[np.flatnonzero(has_reading)], step=step)
    candidates = [bare, bare.without_gaps()]
    if not week:
        candidates.append(replace(series, step=step))
        candidates.append(candidates[-1].without_gaps())
    own = [each for each in candidates if each.fingerprint() == about["fingerprint"]]
    series = own[0] if own else candidates[-1]
    return replace(found, series=series) if isinstance(found, Table) else series


def is_own(found: Series | Table) -> bool:
    """Whether this is a user's data, and neither a set of the catalog nor a simulator's."""
    return isinstance(found, Table) or not (found.simulated or found.name in datasets.CATALOG)


def describes_own(about: About) -> bool:
    """The same, from what a run has stored."""
    return not (about["label"].endswith(" (simulated)") or about["label"] in datasets.CATALOG)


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
    """The options with which the run in `out`, if it is an old one, finds its numbers again."""
    record = record_in(out)
    if record is None:
        return {}
    about = record.get("data", {})
    if "reading" not in about:
        return _reading_of(about)
    return {"edition": _reading_of(about)["edition"]}


def as_resumed(found: Series | Table, out: Path | None) -> Series | Table:
    """`found`, read as the run in `out` reads it, if there is one."""
    record = record_in(out)
    if record is None or "data" not in record:
        return found
    return as_read_by(found, record["data"])


def record_in(out: Path | None) -> dict[str, Any] | None:
    """The run.json of the newest stage in `out`. None if nothing has been trained there."""
    if out is None:
        return None
    stage = newest_stage(out.expanduser())
    return read_record(stage) if holds_run(stage) else None


def describe(series: Series, found: Series | Table) -> About:
    """The entry "data" of run.json."""
    timezone = series.times.tz
    reading: About = {"reading": {"edition": EDITION} if is_own(found) else {}}
    if isinstance(found, Table):
        reading = {"reading": found.options, "reading_notes": found.notes}
    return {
        "label": series.label,
        "fingerprint": series.fingerprint(),
        "step": clock.to_iso(series.step),
        "zero_is_missing": _zero_is_missing(series),
        "channels": series.channels,
        "units": series.units,
        "places": series.places,
        "timezone": None if timezone is None else str(timezone),
        **reading,
    }


def kept_channels(whole: Series, kept: Series) -> About:
    """What changes in the entry "data" if the split has left out some channels of `whole`."""
    left_out = [name for name in whole.channels if name not in kept.channels]
    if not left_out:
        return {}
    return {"channels": kept.channels, "units": kept.units, "left_out": left_out}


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
