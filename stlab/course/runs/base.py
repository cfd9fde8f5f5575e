"""What all kinds of run share."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import torch
from torch import Tensor

from stlab import environment
from stlab.course.recipes.base import BaseRecipe
from stlab.course.runs import forecasts, sources
from stlab.course.runs.sources import About, Data
from stlab.data import Series, Splits
from stlab.errors import InvalidInput, RunFolderError, StlabError
from stlab.evaluation import Intervals, Scores, evaluate
from stlab.tables import Table
from stlab.training import History
from stlab.training.folder import RECORD, RunFolder
from stlab.training.stored_format import as_stored
from stlab.training.tensors import Tensors


class BaseRun:
    """A trained model, with all that is needed to use it."""

    _TEST_BATCH_SIZE = 16

    model: Any
    recipe: Any
    history: History
    folder: Path
    data: str | Series  # what it learned from: a name in the catalog, a file, or the series itself
    _about: About

    def __repr__(self) -> str:
        return f"{self.recipe.model} on {self._about['label']}: {self.history}"

    @property
    def units(self) -> tuple[str, ...]:
        """Those of the channels that it learned from."""
        return tuple(self._about["units"])

    def find_data(self, data: Data | None = None, **options: Any) -> Series | Table:
        """`data`, by default the run's own. `options` amend those that it stored."""
        return sources.find_again(self.data if data is None else data, self._about, **options)

    def splits(self, data: Data | None = None) -> Splits:
        """The windows that this run was trained, validated and is tested on.

        `data` is as for `evaluate`.
        """
        return self._split(self._own_series(data))

    def evaluate(self, data: Data | None = None) -> Scores:
        """Score the test windows.

        `data` only says where the run's own data is now. Other readings are refused.
        """
        return evaluate(self.model, self.splits(data).test, batch_size=self._TEST_BATCH_SIZE)

    def details(self, data: Data | None = None) -> dict[str, Any]:
        """What `stlab evaluate` reports of this kind of run beyond its scores, as JSON values."""
        return {}

    def calibrate(self, level: float, data: Data | None = None) -> Intervals:
        """Prediction intervals from the validation windows.

        `data` may say where the run's own data is now. If it holds other readings, it is not used.
        """
        try:
            splits = self.splits(data)
        except StlabError:
            try:
                splits = self.splits()
            except StlabError as error:
                raise InvalidInput(
                    f"Intervals need the data that the run was trained on. {error}"
                ) from error
        return Intervals.calibrate(self.model, splits, level)

    def forecast(
        self, data: Data | None = None, *, intervals: Intervals | None = None
    ) -> pd.DataFrame:
        """The steps after the end of `data`, by default the run's own.

        The table has a row per time and a column per place. With `intervals`, it has a row per
        time, place and channel, and the columns forecast, low and high.
        """
        recent, forecast = self._next_steps(self._series(data))
        if intervals is None:
            return forecasts.as_table(forecast, recent)
        return forecasts.as_table_with_intervals(forecast, intervals, recent)

    def _series(self, data: Data | None) -> Series:
        return sources.series_of(self.find_data(data))

    def _own_series(self, data: Data | None) -> Series:
        return sources.check_own(self._series(data), self._about)

    def _split(self, series: Series) -> Splits:
        raise NotImplementedError

    def _next_steps(self, series: Series) -> tuple[Series, Tensor]:
        """The newest readings in the run's order, and the next (horizon, place, channel)."""
        raise NotImplementedError


@dataclass(frozen=True)
class Job:
    """A call of `train`, once its data has been found."""

    found: Series | Table
    out: Path | None
    device: torch.device

    @property
    def series(self) -> Series:
        return sources.series_of(self.found)

    def open_folder(
        self, recipe: BaseRecipe, about: About, more_settings: dict[str, Any]
    ) -> RunFolder:
        """The run's folder. Nothing is written yet.

        more_settings: what else makes this run this run, such as the fingerprint of its graph.
        """
        settings = as_stored(recipe) | {"data_fingerprint": about["fingerprint"]} | more_settings
        facts = {"source": sources.source_of(self.found), "data": about}
        return RunFolder(self._path(settings), settings, facts)

    def _path(self, settings: dict[str, Any]) -> Path:
        """`out`, or else a folder in STLAB_HOME that is named after the settings."""
        if self.out is not None:
            return self.out
        text = json.dumps(settings, sort_keys=True)
        digest = hashlib.sha256(text.encode()).hexdigest()[:10]
        data_name = Path(self.series.name).stem
        return environment.home() / "runs" / f"{settings['model']}-{data_name}-{digest}"


@dataclass(frozen=True)
class Stored:
    """What was read from a run folder, and the device that the model shall go to."""

    path: Path
    record: dict[str, Any]
    weights: Tensors
    device: torch.device

    @contextmanager
    def explaining_damage(self) -> Iterator[None]:
        try:
            yield
        except (KeyError, TypeError, RuntimeError, InvalidInput) as error:
            raise RunFolderError(
                f"{self.path / RECORD} does not describe the weights beside it ({error!r})."
            ) from error
