"""From a recipe to a grid model in a run folder, and back: search, derive, and train from scratch.

The search is a run folder of its own, `search`, inside the run's.
"""

from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from stlab.course import sources
from stlab.course.grid_recipes import GridRecipe
from stlab.course.sources import Data
from stlab.data import Scaler, Series, Shape, Splits, clock, covariates
from stlab.data.frames import FrameWindows, frame_lags, lagged_rows
from stlab.data.grids import as_grid
from stlab.errors import DataUnavailable, InvalidInput, RunFolderError
from stlab.evaluation import Intervals, Scores, evaluate, predict
from stlab.files import PARTIAL, write_whole
from stlab.models import Architecture, AutoST, Wiring
from stlab.training import History, TrainConfig, fit, pick_device, search, team
from stlab.training.folder import RECORD, RunFolder, read_record, read_tensors

SEARCH, ARCHITECTURE = "search", "architecture.json"


@dataclass(frozen=True, repr=False)
class GridRun:
    """A trained grid model with all that is needed to use it.

    search: the search's history, if there was one. Until that is complete, `model` is the search network, and
        `history` is the search's too.
    """

    model: AutoST
    recipe: GridRecipe
    history: History
    search: History | None
    scaler: Scaler
    folder: Path
    data: str | Series
    _about: dict[str, Any]

    def __repr__(self) -> str:
        lines = [f"{self.recipe.model} on {self._about['label']}: {self.history}"]
        if self.history is self.search:
            lines.append("That is the search. The architecture is trained once it is complete.")
        elif self.search:
            lines.append(f"The search took {self.search.step:,} steps and {self.search.seconds:.0f} s.")
        return "\n".join(lines + [f"Architecture: {self.architecture}"] * bool(self.model.architecture))

    @property
    def architecture(self) -> Architecture | None:
        """None for a fixed model. During the search, what the gates favour so far."""
        return None if self.model.config.trunk == "fixed" else self.model.derive()

    def evaluate(self, data: Data | None = None) -> Scores:
        """Score the test windows. `data` only says where the run's own data is now; other readings are refused."""
        return evaluate(self.model, self.splits(data).test, batch_size=32)

    def splits(self, data: Data | None = None) -> Splits:
        """The windows that this run was trained, validated and is tested on. `data` is as for `evaluate`."""
        series = sources.own_data(self._open(data), self._about)
        return Splits(*(replace(part, scaler=self.scaler) for part in self.recipe.split(series)))

    def forecast(self, data: Data | None = None, *, intervals: Intervals | None = None) -> pd.DataFrame:
        """The frame after the end of `data`, by default the run's own, laid out as by `Run.forecast`."""
        given, config = self._open(data), self.model.config
        if given.grid != self.model.grid:
            raise InvalidInput(f"{given.name} is a grid of {given.grid}, but the run was trained on {self.model.grid}.")
        series = replace(sources.aligned(given, self._about), holidays=given.holidays)
        lags = frame_lags(series.step, config.closeness, config.period, config.trend)
        for absent in np.array(lags)[lagged_rows(series, np.array([len(series) - 1]), lags)[0] < 0][:1]:
            time = clock.advance(series.times[-1:], series.step, np.array([1 - absent]))[0]
            raise InvalidInput(f"A forecast needs the frames {lags} steps back, and {series.name} has none for {time}.")
        window = FrameWindows(series, np.array([len(series) - len(lags)]), self.scaler, len(lags), 1, lags)
        forecast = predict(self.model, window)[0]
        if intervals is None:
            return sources.forecast_table(forecast.numpy(), series, self._about)
        return sources.interval_table(forecast, intervals, series, self._about)

    def _open(self, data: Data | None) -> Series:
        """The grid, with its channels in the run's order, and with the run's holidays if it has none."""
        series = as_grid(sources.open_data(self.data if data is None else data, self._about))
        channels = self._about["channels"]
        if len(channels) > 1:
            if sorted(series.channels) != sorted(channels):
                raise InvalidInput(
                    f"{series.name} has the channels {series.channels}, not the run's {tuple(channels)}."
                )
            order = [series.channels.index(name) for name in channels]
            labels: dict[str, Any] = {"channels": tuple(channels), "units": tuple(series.units[i] for i in order)}
            series = replace(series, values=series.values[..., order], mask=series.mask[..., order], **labels)
        return replace(series, holidays=series.holidays or tuple(map(date.fromisoformat, self._about["holidays"])))


def read_architecture(path: str | Path) -> Architecture:
    """An architecture from a JSON file, such as the architecture.json of a run folder."""
    path = Path(path).expanduser()
    try:
        return Architecture.from_json(path.read_bytes())
    except OSError as error:
        raise DataUnavailable(f"Cannot read the architecture {path}: {error.strerror}.") from error
    except InvalidInput as error:
        raise InvalidInput(f"{path}: {error}") from error


def train_grid(recipe: GridRecipe, data: Data, out: str | Path | None, device: str | torch.device) -> GridRun:
    data = sources.find(data, **sources.resumed_reading(out))
    device, series = pick_device(device), as_grid(sources.open_data(data))
    if recipe.config.without == "external":
        series = replace(series, covariates=None)
    splits, grid = recipe.split(series), series.grid
    train = splits.train
    if len(series.places) < 2:
        raise InvalidInput(f"{series.name} has a single cell, and a batch norm needs more. Use a window model.")
    about = sources.describe(series, data) | {"grid": grid, "holidays": sorted(map(str, series.holidays))}
    settings = sources.settings_of(recipe, about) | {"grid": grid, "holidays": about["holidays"]}
    if names := covariates.names_in(series):
        weather = covariates.gather(series, names, np.arange(len(series)), places=series.places[:1])
        settings["covariates_fingerprint"] = sources.array_fingerprint(weather)
    facts = {"shape": asdict(train.shape), "scaler": asdict(train.scaler), "data": about}
    facts |= {"source": sources.source_of(data, series)}  # type: ignore[dict-item]
    path = sources.folder_for(out, settings, series)
    own = {SEARCH, ARCHITECTURE, ARCHITECTURE + PARTIAL} if (path / SEARCH / RECORD).exists() else {SEARCH}
    folder = RunFolder(path, settings, facts, beside=own if recipe.search else set())

    model, found = recipe.build(train.shape, grid).prepare(train), None
    with folder.claimed():
        if recipe.search and (path / RECORD).exists():
            record = read_record(path)
            found = _search_history(path)
            model = recipe.with_architecture(_architecture(record["architecture"])).build(train.shape, grid)
        elif recipe.search:
            inner = RunFolder(path / SEARCH, settings, dict(facts))
            with inner.claimed():
                found = search(model, splits, recipe.search, gate_lr=recipe.gate_lr, device=device, _folder=inner)
            if not found.complete:
                return GridRun(model, recipe, found, found, train.scaler, path, series, about)
            model = recipe.with_architecture(model.derive()).build(train.shape, grid)
            if team.leads():
                _write_architecture(path, model.derive())
        folder.facts["architecture"] = model.architecture and asdict(model.architecture)
        history = fit(model.prepare(train), splits, recipe.training, device=device, label=recipe.model, _folder=folder)
    return GridRun(model, recipe, history, found, train.scaler, path, series, about)


def _write_architecture(path: Path, architecture: Architecture) -> None:
    try:
        write_whole(path / ARCHITECTURE, architecture.to_json().encode())
    except OSError as error:
        raise RunFolderError(
            f"Could not write {path / ARCHITECTURE}: {error.strerror}. The search is saved."
        ) from error


def _architecture(stored: dict[str, Any]) -> Architecture:
    return Architecture(tuple(Wiring(**trunk) for trunk in stored["trunks"]))


def _search_history(path: Path) -> History | None:
    """A finished run does not need its search, so that folder may have been deleted."""
    return History(**read_record(path / SEARCH)["history"]) if (path / SEARCH / RECORD).exists() else None


def open_grid(path: Path, record: dict[str, Any], device: torch.device) -> GridRun:
    weights = read_tensors(path, record, "weights")
    try:
        settings, about, history = record["settings"], record["data"], History(**record["history"])
        recipe = GridRecipe(
            **{name: settings[name] for name in ("model", "options", "gate_lr", "days")},
            training=TrainConfig(**settings["training"]),
            search=settings["search"] and TrainConfig(**settings["search"]),
            architecture=settings["architecture"] and _architecture(settings["architecture"]),
        )
        plan = recipe.with_architecture(_architecture(record["architecture"])) if record.get("architecture") else recipe
        model = plan.build(Shape(**record["shape"]), tuple(about["grid"]))
        model.load_state_dict(weights)
        found, scaler = history if plan.search else _search_history(path), sources.stored_scaler(record)
        return GridRun(model.to(device).eval(), recipe, history, found, scaler, path, record["source"], about)
    except (KeyError, TypeError, RuntimeError, InvalidInput) as error:
        raise RunFolderError(f"{path / RECORD} does not describe the weights beside it ({error!r}).") from error
