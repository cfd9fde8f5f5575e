"""How a run finds its data and its folder, and recognises the data again."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stlab import datasets, environment
from stlab.data import Scaler, Series, clock, covariates, read_table
from stlab.errors import InvalidInput

Data = str | Path | Series


def open_data(data: Data) -> Series:
    """A series from a catalog name or a file. A name wins over a file of the same name."""
    if isinstance(data, Series):
        return data
    if data in datasets.CATALOG or not (Path(data).suffix or Path(data).exists()):
        return datasets.load(str(data))
    return read_table(data)


def source_of(data: Data, series: Series) -> str:
    """What `open_data` will need in order to find `data` again."""
    return series.name if isinstance(data, Series) or data in datasets.CATALOG else str(Path(data).resolve())


def window_covariates(series: Series) -> tuple[str, ...]:
    """The covariates that a window model reads: all, unless the set's card says that its task has none."""
    card = datasets.CATALOG.get(series.name)
    return covariates.names_in(series) if card is None or card.window_covariates else ()


def stored_scaler(record: dict[str, Any]) -> Scaler:
    stored = record["scaler"]
    return Scaler(tuple(stored["mean"]), tuple(stored["std"]), tuple(map(tuple, stored.get("covariates", ()))))


def array_fingerprint(array: np.ndarray) -> str:
    return hashlib.sha256(array.astype("<f4").tobytes()).hexdigest()


def folder_for(out: str | Path | None, settings: dict[str, Any], series: Series) -> Path:
    """`out`, or else a folder in STLAB_HOME that is named after the settings."""
    if out is not None:
        return Path(out).expanduser()
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:10]
    return environment.home() / "runs" / f"{settings['model']}-{Path(series.name).stem}-{digest}"


def describe(series: Series) -> dict[str, Any]:
    """The entry "data" of run.json."""
    missing = series.values[~series.mask]
    return {
        "label": series.label,
        "fingerprint": series.fingerprint(),
        "step": clock.to_iso(series.step),
        "zero_is_missing": bool(missing.size and (missing == 0).all() and series.values[series.mask].all()),
        "channels": series.channels,
        "units": series.units,
        "places": series.places,
    }


def own_data(data: Data, about: dict[str, Any]) -> Series:
    """The series that `about` describes, from wherever it is now."""
    series = open_data(data)
    if series.fingerprint() != about["fingerprint"]:
        raise InvalidInput(f"{series.name} is not the data that this run was trained on, so its split is unknown.")
    return series


def aligned(series: Series, about: dict[str, Any]) -> Series:
    """Newer readings of the places that `about` describes, in its order and with its rule for missing values."""
    places, step = about["places"], clock.from_iso(about["step"])
    for problem, names in (("lacks", {*places} - {*series.places}), ("has unknown", {*series.places} - {*places})):
        if names:
            raise InvalidInput(f"{series.name} {problem} places ({len(names)}), such as {sorted(names)[:3]}.")
    if clock.to_iso(series.step) != about["step"]:
        raise InvalidInput(
            f"{series.name} has a step of {clock.in_words(series.step)}, "
            f"but the run was trained on {clock.in_words(step)}."
        )
    if len(series.channels) != len(about["channels"]):
        raise InvalidInput(f"{series.name} must have the run's channels: {about['channels']}.")
    order = pd.Index(series.places).get_indexer(places)
    values, mask = series.values[:, order], series.mask[:, order]
    if about["zero_is_missing"]:  # show the model an outage the way it saw them in training
        values = np.where(mask, values, 0)
        mask = values != 0
    labels: dict[str, Any] = {"places": tuple(places), "channels": series.channels, "units": series.units}
    labels["covariates"] = series.covariates
    return Series(name=series.name, values=values, mask=mask, times=series.times, step=step, **labels)


def forecast_table(values: np.ndarray, series: Series, about: dict[str, Any]) -> pd.DataFrame:
    """(horizon, place, channel) after the end of `series`, as a row per time and a column per place."""
    channels = about["channels"]
    names = [f"{place}:{name}" if len(channels) > 1 else place for place in about["places"] for name in channels]
    return pd.DataFrame(values.reshape(len(values), -1), clock.following(series.times, series.step, len(values)), names)
