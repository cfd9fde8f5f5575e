"""How a run finds its data and its folder, and recognises the data again."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from torch import Tensor

from stlab import datasets, environment
from stlab.data import Scaler, Series, Table, clock, covariates, open_table
from stlab.data.table.sheet import some
from stlab.errors import InvalidInput
from stlab.evaluation import Intervals
from stlab.training.config import UNSTORED
from stlab.training.folder import RECORD, read_record

Data = str | Path | Series | Table
# A run that stores no options was trained on a table that needed none, and in which -999 was a number.
_NO_OPTIONS = {"decimal": "point", "missing": [""]}


def find(data: Data, **options: Any) -> Series | Table:
    """A catalog name gives its series, and a file its table. A name wins over a file of the same name."""
    if isinstance(data, Series | Table):
        return data
    if not isinstance(data, str | Path):
        raise InvalidInput(f"Read this {type(data).__name__} with stlab.data.read_table first.")
    if data in datasets.CATALOG or not (Path(data).suffix or Path(data).expanduser().exists()):
        return datasets.load(str(data))
    return open_table(data, **options)


def find_again(data: Data, about: dict[str, Any], **changes: Any) -> Series | Table:
    """A run's own table or a newer one, read with the run's options. Its start holds for its own table alone."""
    options = about.get("reading", _NO_OPTIONS)
    found = find(data, **options | changes)
    inherited = "start" in options and "start" not in changes and found is not data
    if inherited and isinstance(found, Table) and found.series.fingerprint() != about["fingerprint"]:
        return find(data, **options | {"start": None} | changes)
    return found


def resumed_reading(out: str | Path | None) -> dict[str, Any]:
    """What a run in `out` that stores no options needs in order to find the same numbers in its table."""
    folder = Path(out or "").expanduser()
    records = [read_record(path) for path in (folder, folder / "search") if out and (path / RECORD).is_file()]
    return _NO_OPTIONS if records and "reading" not in records[0].get("data", ()) else {}


def open_data(data: Data, about: dict[str, Any] | None = None) -> Series:
    found = find_again(data, about) if about else find(data)
    return found.series if isinstance(found, Table) else found


def source_of(data: Series | Table, series: Series) -> str:
    """What `find` will need in order to find `data` again."""
    return str(data._path) if isinstance(data, Table) and data._path else series.name


def window_covariates(series: Series) -> tuple[str, ...]:
    """The covariates that a window model reads: all, unless the set's card says that its task has none."""
    card = datasets.CATALOG.get(series.name)
    return covariates.names_in(series) if card is None or card.window_covariates else ()


def stored_scaler(record: dict[str, Any]) -> Scaler:
    stored = record["scaler"]
    return Scaler(tuple(stored["mean"]), tuple(stored["std"]), tuple(map(tuple, stored.get("covariates", ()))))


def array_fingerprint(array: np.ndarray) -> str:
    return hashlib.sha256(array.astype("<f4").tobytes()).hexdigest()


def settings_of(recipe: Any, about: dict[str, Any]) -> dict[str, Any]:
    """What makes a run this run: its recipe, but for the fields that only save memory, and its readings."""
    settings = asdict(recipe, dict_factory=lambda pairs: {name: v for name, v in pairs if name not in UNSTORED})
    return settings | {"data_fingerprint": about["fingerprint"]}


def folder_for(out: str | Path | None, settings: dict[str, Any], series: Series) -> Path:
    """`out`, or else a folder in STLAB_HOME that is named after the settings."""
    if out is not None:
        return Path(out).expanduser()
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:10]
    return environment.home() / "runs" / f"{settings['model']}-{Path(series.name).stem}-{digest}"


def describe(series: Series, data: Series | Table) -> dict[str, Any]:
    """The entry "data" of run.json."""
    return {
        "label": series.label,
        "fingerprint": series.fingerprint(),
        "step": clock.to_iso(series.step),
        "zero_is_missing": not series.mask.all() and all(((v != 0) == seen).all() for v, seen in series._blocks()),
        "channels": series.channels,
        "units": series.units,
        "places": series.places,
        "timezone": series.times.tz and str(series.times.tz),
        "reading": data._options if isinstance(data, Table) else {},
    }


def own_data(data: Data, about: dict[str, Any]) -> Series:
    """The series that `about` describes, from wherever it is now."""
    series = open_data(data, about)
    if series.fingerprint() != about["fingerprint"]:
        raise InvalidInput(f"{series.name} is not the data that this run was trained on, so its split is unknown.")
    return series


def aligned(series: Series, about: dict[str, Any]) -> Series:
    """Newer readings of the places that `about` describes, in its order and with its rule for missing values."""
    places, step = about["places"], clock.from_iso(about["step"])
    odd = {"lacks": {*places} - {*series.places}, "has unknown": {*series.places} - {*places}}
    if problems := [f"{problem} places: {some(sorted(names))}" for problem, names in odd.items() if names]:
        raise InvalidInput(f"{series.name} {'; and it '.join(problems)}. It must have those that the run learned from.")
    if clock.to_iso(series.step) != about["step"]:
        raise InvalidInput(
            f"{series.name} has a step of {clock.in_words(series.step)}, "
            f"but the run was trained on {clock.in_words(step)}."
        )
    channels = list(about["channels"])
    # A single channel may have any name: a wide table gives it none.
    if len(series.channels) != len(channels) or (len(channels) > 1 and {*series.channels} != {*channels}):
        raise InvalidInput(f"{series.name} must have the run's channels, {channels}, not {list(series.channels)}.")
    order = pd.Index(series.places).get_indexer(places)
    layers = [series.channels.index(name) for name in channels] if len(channels) > 1 else [0]
    for own, unit in zip(about["units"], (series.units[n] for n in layers), strict=True):
        if own and unit and own != unit:
            raise InvalidInput(f"{series.name} is in {unit}, but the run learned {own}. Convert it, or give --units.")
    values, mask = series.values[:, order][..., layers], series.mask[:, order][..., layers]
    if about["zero_is_missing"]:  # show the model an outage the way it saw them in training
        values = np.where(mask, values, 0)
        mask = values != 0
    labels: dict[str, Any] = {"places": tuple(places), "channels": tuple(channels), "units": tuple(about["units"])}
    labels |= {"covariates": series.covariates, "times": _on_own_clock(series.times, about.get("timezone"))}
    return Series(name=series.name, values=values, mask=mask, step=series.step, **labels)


def _on_own_clock(times: pd.DatetimeIndex, zone: str | None) -> pd.DatetimeIndex:
    """A model knows the hours of the zone that it was trained in. Two bare offsets are its summer and its winter."""
    if not zone or not times.tz or all(str(each).startswith(("UTC+", "UTC-")) for each in (zone, times.tz)):
        return times
    try:
        return times.tz_convert(zone)
    except (LookupError, ValueError, TypeError):  # some libraries' zones do not print their names
        return times


def forecast_table(values: np.ndarray, series: Series, about: dict[str, Any]) -> pd.DataFrame:
    """(horizon, place, channel) after the end of `series`, as a row per time and a column per place."""
    channels = about["channels"]
    names = [f"{place}:{name}" if len(channels) > 1 else place for place in about["places"] for name in channels]
    return pd.DataFrame(values.reshape(len(values), -1), clock.following(series.times, series.step, len(values)), names)


def interval_table(forecast: Tensor, intervals: Intervals, series: Series, about: dict[str, Any]) -> pd.DataFrame:
    """The same with its interval, as a row per time, place and channel."""
    axes = [clock.following(series.times, series.step, len(forecast)), about["places"], about["channels"]]
    parts = dict(zip(("forecast", "low", "high"), (forecast, *intervals.around(forecast)), strict=True))
    index = pd.MultiIndex.from_product(axes, names=["time", "place", "channel"])
    return pd.DataFrame({name: part.flatten().numpy() for name, part in parts.items()}, index)
