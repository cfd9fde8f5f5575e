"""The run of a grid model: search, derive an architecture, and train that from scratch.

The search is a run folder of its own, `search`, inside the run's.
"""

import json
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor

from stlab.course.recipes import GridRecipe
from stlab.course.runs import sources
from stlab.course.runs.base import BaseRun, Job, Stored
from stlab.course.runs.forecasts import aligned
from stlab.course.runs.safeguards import bind_scaler
from stlab.course.runs.sources import SEARCH, About, Data
from stlab.data import Scaler, Series, Shape, Splits, clock, covariates
from stlab.data.frames import FrameWindows, frame_lags, lagged_rows
from stlab.data.grids import as_grid
from stlab.errors import DataUnavailable, InvalidInput, RunFolderError
from stlab.evaluation import predict
from stlab.files import PARTIAL, write_whole
from stlab.models import Architecture, AutoST, Wiring
from stlab.training import History, TrainConfig, distributed, loop
from stlab.training.folder import RunFolder, holds_run, read_record
from stlab.training.search import Search
from stlab.training.state import State
from stlab.training.stored_format import read_scaler

ARCHITECTURE = "architecture.json"


@dataclass(frozen=True, repr=False)
class GridRun(BaseRun):
    """A trained grid model with all that is needed to use it. It forecasts one step.

    search: the search's history, if there was one. Until that is complete, `model` is the search
        network, and `history` is the search's too.
    """

    _TEST_BATCH_SIZE = 32

    model: AutoST
    recipe: GridRecipe
    history: History
    search: History | None
    scaler: Scaler
    folder: Path
    data: str | Series
    _about: About

    def __repr__(self) -> str:
        lines = [super().__repr__()]
        if self.history is self.search:
            lines.append("That is the search. The architecture is trained once it is complete.")
        elif self.search:
            lines.append(
                f"The search took {self.search.step:,} steps and {self.search.seconds:.0f} s."
            )
        if self.model.architecture:
            lines.append(f"Architecture: {self.architecture}")
        return "\n".join(lines)

    @property
    def architecture(self) -> Architecture | None:
        """None for a fixed model. During the search, what the gates favour so far."""
        return None if self.model.config.trunk == "fixed" else self.model.derive()

    def details(self, data: Data | None = None) -> dict[str, Any]:
        """The architecture, if the model has one."""
        if self.architecture is None:
            return {}
        return {"architecture": json.loads(self.architecture.to_json())}

    def _series(self, data: Data | None) -> Series:
        """The grid, with its channels in the run's order, and the run's holidays if it has none."""
        series = as_grid(super()._series(data))
        channels = tuple(self._about["channels"])
        if len(channels) > 1 and not self._about.get("left_out"):  # else `aligned` sees to it
            if sorted(series.channels) != sorted(channels):
                raise InvalidInput(
                    f"{series.name} has the channels {series.channels}, not the run's {channels}."
                )
            order = [series.channels.index(name) for name in channels]
            series = replace(
                series,
                values=series.values[..., order],
                mask=series.mask[..., order],
                channels=channels,
                units=tuple(series.units[channel] for channel in order),
            )
        own_holidays = tuple(date.fromisoformat(day) for day in self._about["holidays"])
        return replace(series, holidays=series.holidays or own_holidays)

    def _split(self, series: Series) -> Splits:
        splits = self.recipe.split(series)
        return Splits(*[replace(windows, scaler=self.scaler) for windows in splits])

    def _next_steps(self, series: Series) -> tuple[Series, Tensor]:
        if series.grid != self.model.grid:
            raise InvalidInput(
                f"{series.name} is a grid of {series.grid}, "
                f"but the run was trained on {self.model.grid}."
            )
        series = replace(aligned(series, self._about, self._seen()), holidays=series.holidays)
        config = self.model.config
        lags = frame_lags(series.step, config.closeness, config.period, config.trend)

        rows = lagged_rows(series, np.array([len(series) - 1]), lags)[0]
        for lag, row in zip(lags, rows, strict=True):
            if row < 0:
                time = clock.advance(series.times[-1:], series.step, np.array([1 - lag]))[0]
                raise InvalidInput(
                    f"A forecast needs the frames {lags} steps back, "
                    f"and {series.name} has none for {time}."
                )
        start = np.array([len(series) - len(lags)])
        window = FrameWindows(series, start, self.scaler, len(lags), 1, lags)
        return series, predict(self.model, window)[0]


def read_architecture(path: str | Path) -> Architecture:
    """An architecture from a JSON file, such as the architecture.json of a run folder."""
    path = Path(path).expanduser()
    try:
        return Architecture.from_json(path.read_bytes())
    except OSError as error:
        raise DataUnavailable(f"Cannot read the architecture {path}: {error.strerror}.") from error
    except InvalidInput as error:
        raise InvalidInput(f"{path}: {error}") from error


def train(recipe: GridRecipe, job: Job) -> GridRun:
    series = as_grid(job.series)
    if recipe.config.without == "external":
        series = replace(series, covariates=None)
    splits = recipe.split(series)
    if len(series.places) < 2:
        raise InvalidInput(
            f"{series.name} has a single cell, and a batch norm needs more. Use a window model."
        )
    shape = splits.train.shape
    scaler = splits.train.scaler

    layout = {"grid": series.grid, "holidays": sorted(str(day) for day in series.holidays)}
    about = sources.describe(series, job.found) | layout
    about |= sources.kept_channels(series, splits.train.series)
    folder = job.open_folder(recipe, about, layout | _weather_fingerprint(series))
    folder.facts |= {"shape": shape, "scaler": scaler}
    path = folder.path
    if recipe.search is not None:
        folder.beside = {SEARCH}
        if holds_run(path / SEARCH):
            folder.beside = {SEARCH, ARCHITECTURE, ARCHITECTURE + PARTIAL}

    model = recipe.build(shape, series.grid).prepare(splits.train)
    searched = None
    with folder.claimed():
        if recipe.search is not None and holds_run(path):  # the search is over
            searched = _search_history(path)
            architecture = _as_architecture(read_record(path)["architecture"])
            model = recipe.with_architecture(architecture).build(shape, series.grid)
        elif recipe.search is not None:
            search_folder = RunFolder(path / SEARCH, folder.settings, dict(folder.facts))
            with search_folder.claimed():
                search = Search(model, recipe.search, recipe.gate_lr, job.device)
                searched = search.run(splits, "searching", search_folder)
            if not searched.complete:
                bind_scaler(model, scaler)
                return GridRun(model, recipe, searched, searched, scaler, path, series, about)
            architecture = model.derive()
            _write_architecture(path, architecture)
            model = recipe.with_architecture(architecture).build(shape, series.grid)

        folder.facts["architecture"] = model.architecture
        state = State(model.prepare(splits.train), recipe.training, job.device)
        history = loop.train(state, splits, recipe.model, folder)
    bind_scaler(model, scaler)
    return GridRun(model, recipe, history, searched, scaler, path, series, about)


def _weather_fingerprint(series: Series) -> dict[str, str]:
    names = covariates.names_in(series)
    if not names:
        return {}
    weather = covariates.gather(series, names, np.arange(len(series)), places=series.places[:1])
    return {"covariates_fingerprint": sources.array_fingerprint(weather)}


def _write_architecture(path: Path, architecture: Architecture) -> None:
    if not distributed.is_main_process():
        return
    try:
        write_whole(path / ARCHITECTURE, architecture.to_json().encode())
    except OSError as error:
        raise RunFolderError(
            f"Could not write {path / ARCHITECTURE}: {error.strerror}. The search is saved."
        ) from error


def _as_architecture(stored: dict[str, Any]) -> Architecture:
    return Architecture(tuple(Wiring(**trunk) for trunk in stored["trunks"]))


def _search_history(path: Path) -> History | None:
    """A finished run does not need its search, so that folder may have been deleted."""
    if not holds_run(path / SEARCH):
        return None
    return History(**read_record(path / SEARCH)["history"])


def load(stored: Stored) -> GridRun:
    record = stored.record
    settings = record["settings"]
    about = record["data"]
    given = settings["architecture"]
    recipe = GridRecipe(
        model=settings["model"],
        options=settings["options"],
        training=TrainConfig(**settings["training"]),
        search=settings["search"] and TrainConfig(**settings["search"]),
        gate_lr=settings["gate_lr"],
        architecture=_as_architecture(given) if given else None,
        days=settings["days"],
        safeguards=settings.get("safeguards"),
    )

    stage = recipe
    if record.get("architecture"):
        stage = recipe.with_architecture(_as_architecture(record["architecture"]))
    model = stage.build(Shape(**record["shape"]), tuple(about["grid"]))
    model.load_state_dict(stored.weights)
    model.to(stored.device).eval()

    history = History(**record["history"])
    searched = history if stage.search else _search_history(stored.path)
    scaler = read_scaler(record["scaler"])
    bind_scaler(model, scaler)
    return GridRun(model, recipe, history, searched, scaler, stored.path, record["source"], about)
