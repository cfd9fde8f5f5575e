"""The run of STNN: a backtest over the folds, and one more fit on the newest readings.

The run forecasts from that newest fit. `backtest` makes the fits.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from stlab.course.recipes import FoldRecipe
from stlab.course.runs import baselines, notes, sources
from stlab.course.runs.backtest import backtest
from stlab.course.runs.base import BaseRun, Job, Stored
from stlab.course.runs.forecasts import aligned
from stlab.course.runs.sources import About, Data
from stlab.data import Folds, Past, RollingOrigin, Series, Splits
from stlab.data.folds import newest
from stlab.errors import InvalidInput
from stlab.evaluation import Intervals, Scorecard, Scores, score, score_folds
from stlab.models import STNN, Relations
from stlab.training import DescentConfig, descend, distributed
from stlab.training.folder import holds_run, read_record, read_tensors
from stlab.training.history import DescentHistory
from stlab.training.tensors import without_prefix


@dataclass(frozen=True, repr=False)
class FoldRun(BaseRun):
    """A backtest of STNN, and its fit on the newest readings.

    STNN cannot read new data. So `forecast` fits other readings afresh, with this run's settings
    and graph. A place without readings gets NaN.

    model: the newest fit, as stored: its weights and states, without the readings.
    forecasts: (fold, horizon, place, channel) in the data's units. An unfinished run has the
        folds that it has begun.
    data: the catalog name or the file that it learned from.
    """

    model: STNN
    recipe: FoldRecipe
    history: DescentHistory
    forecasts: Tensor
    folder: Path
    data: str | Series
    _about: About
    _past: Past

    def __repr__(self) -> str:
        name = f"{self.recipe.model} on {self._about['label']}"
        return f"{name}, {len(self.forecasts)} fold(s): {self.history}"

    def evaluate(self, data: Data | None = None, *, scaled: bool = False) -> Scores:
        """Score the folds, as `score_folds` does. `data` says where the run's own data is now."""
        folds = self._folds(data)
        if scaled:
            return score_folds(self.forecasts, folds, scaled=True)
        return score(self.forecasts, *folds.targets(), negligible=self._negligible(folds))

    def compare(self, data: Data | None = None) -> Scorecard:
        """Score the model and the simple baselines on the folds. `data` is as for `evaluate`."""
        folds = self._folds(data)
        return baselines.on_folds(self.recipe.model, self.forecasts, folds, self._negligible(folds))

    def notes(self, data: Data | None = None) -> list[str]:
        """Which places are silent at the end of `data`."""
        series = aligned(self._series(data), self._about)
        return notes.on_silence(series, self._seen(), reach=self.model.x.shape[1])

    def _folds(self, data: Data | None) -> Folds:
        """Those that have been fitted so far."""
        return self.recipe.protocol.cut(self._own_series(data))[: len(self.forecasts)]

    def _negligible(self, folds: Folds) -> Tensor | float:
        return folds.negligible() if self.recipe.safeguards else 0.0

    def details(self, data: Data | None = None) -> dict[str, Any]:
        """The number of folds, and the errors under the paper's protocol."""
        scores = self.evaluate(data, scaled=True)
        errors = {"mae": scores.mae, "rmse": scores.rmse}
        scaled = {name: None if math.isnan(error) else error for name, error in errors.items()}
        return {"folds": len(self.forecasts), "scaled": scaled}

    def calibrate(self, level: float, data: Data | None = None) -> Intervals:
        """STNN has no intervals, so this always raises an error."""
        raise InvalidInput(
            "Intervals are calibrated on validation windows, and STNN has none. Use another model."
        )

    def _split(self, series: Series) -> Splits:
        raise InvalidInput("STNN has folds, and no windows. See recipe.protocol.cut(series).")

    def _next_steps(self, series: Series) -> tuple[Series, Tensor]:
        series = aligned(series, self._about)
        length = self.model.x.shape[1]
        horizon = self.recipe.protocol.horizon
        model = self.model
        past = self._past
        stretch = newest(series, length, horizon)
        if series.fingerprint() != self._about["fingerprint"]:
            if stretch.ends[0] < length:
                raise InvalidInput(
                    f"STNN fits the last {length} steps anew, "
                    f"and {series.name} does not span so many."
                )
            past = stretch.past(self.recipe.scaling)
            model = self.recipe.build(past, self.model.relations)
            descend(
                model, self.recipe.training, device=self.model.x.device, label=self.recipe.model
            )
        if not past.mask.any():
            raise InvalidInput(
                f"{series.name} has no reading in its last {length} steps to go on from."
            )
        forecast = past.inverse(model.roll_out(horizon))
        if self.recipe.safeguards:
            forecast = stretch.bounded(forecast)
        was_seen = past.mask.any(dim=1, keepdim=True)
        return series, forecast.where(was_seen, torch.nan)[0]


def train(recipe: FoldRecipe, job: Job) -> FoldRun:
    if distributed.world_size() > 1:
        raise InvalidInput(
            f"{recipe.model} has no batches to share among processes. Start it without torchrun."
        )
    series = job.series
    folds = recipe.protocol.cut(series)
    relations = recipe.relations(series)
    if not folds.targets().mask.any():
        raise InvalidInput(
            f"{series.name} has no observed value for the folds to forecast, "
            "so nothing can be scored."
        )

    fingerprints = {}
    if relations is not None:
        listed = np.vstack([relations.edges.numpy(), relations.weights.numpy()])
        fingerprints["graph_fingerprint"] = sources.array_fingerprint(listed)
    folder = job.open_folder(recipe, sources.describe(series, job.found), fingerprints)
    folder.facts["shape"] = {
        "length": folds.length,
        "relations": relations.kinds if relations else 0,
    }

    newest_fit = newest(series, folds.length, folds.horizon)
    fits = replace(folds, ends=np.concatenate([newest_fit.ends, folds.ends]))
    with folder.claimed():
        interrupted = False
        try:
            backtest(recipe, fits, relations, folder, job.device)
        except KeyboardInterrupt:
            if not holds_run(folder.path):
                raise
            interrupted = True
        record = read_record(folder.path)
        weights = read_tensors(folder.path, record, "weights")

    stored = Stored(folder.path, record, weights, job.device)
    with stored.explaining_damage():
        run = replace(load(stored), data=series)
    if interrupted:
        run.history.status = "interrupted"
        print(f"{run}. That is its last checkpoint.")
    return run


def load(stored: Stored) -> FoldRun:
    record = stored.record
    settings = record["settings"]
    weights = stored.weights
    recipe = FoldRecipe(
        model=settings["model"],
        options=settings["options"],
        training=DescentConfig(**settings["training"]),
        protocol=RollingOrigin(**settings["protocol"]),
        powers=settings["powers"],
        scaling=settings["scaling"],
        safeguards=settings.get("safeguards"),
    )

    was_seen = weights["seen"]  # (1, 1, place, channel)
    relations = None
    kinds = record["shape"]["relations"]
    if kinds:
        relations = Relations(kinds, was_seen.shape[2], weights["edges"], weights["edge_weights"])
    # The readings are not stored, and a model that only forecasts does not need them.
    mask = was_seen.expand(-1, record["shape"]["length"], -1, -1)
    past = Past(torch.zeros(mask.shape), mask, weights["centre"], weights["spread"])
    model = recipe.build(past, relations)
    model.load_state_dict(without_prefix(weights, "fit/"))
    model.to(stored.device)

    history = DescentHistory(**record["history"])
    forecasts = weights["forecasts"]
    return FoldRun(
        model, recipe, history, forecasts, stored.path, record["source"], record["data"], past
    )
