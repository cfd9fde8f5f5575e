"""An STNN run: a backtest over the folds, and one more fit on the newest readings, from which it forecasts.

The fits are made in groups that bound the memory, the newest first. The folder keeps that fit whole, and of the
folds only their forecasts.
"""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from stlab import environment
from stlab.course import sources
from stlab.course.fold_recipes import FoldRecipe
from stlab.course.sources import Data
from stlab.data import Folds, Past, RollingOrigin, Series
from stlab.data.folds import newest
from stlab.errors import InvalidInput, RunFolderError
from stlab.evaluation import Scores, score_folds
from stlab.models import STNN, Relations
from stlab.progress import progress_bar
from stlab.training import DescentConfig, descend, pick_device, team
from stlab.training.descent import Descent, DescentHistory
from stlab.training.folder import RECORD, RunFolder, read_record, read_tensors
from stlab.training.state import Tensors, snapshot, without_prefix

SAVE_EVERY_SECONDS = 30.0
FLOATS_PER_GROUP = 24_000_000  # about 100 MB: larger groups are no faster on a CPU


@dataclass(frozen=True, repr=False)
class FoldRun:
    """A backtest of STNN, and its fit on the newest readings.

    model: that fit, as stored: its weights and states, without the readings.
    forecasts: (fold, horizon, place, channel) in the data's units. An unfinished run has the folds that it has begun.
    data: the catalog name or file that it learned from.
    """

    model: STNN
    recipe: FoldRecipe
    history: DescentHistory
    forecasts: Tensor
    folder: Path
    data: str | Series
    _about: dict[str, Any]
    _past: Past

    def __repr__(self) -> str:
        return f"{self.recipe.model} on {self._about['label']}, {len(self.forecasts)} fold(s): {self.history}"

    def evaluate(self, data: Data | None = None, *, scaled: bool = False) -> Scores:
        """Score the folds, as `score_folds` does. `data` only says where the run's own data is now."""
        folds = self.recipe.protocol.cut(sources.own_data(self.data if data is None else data, self._about))
        return score_folds(self.forecasts, folds[: len(self.forecasts)], scaled=scaled)

    def forecast(self, data: Data | None = None) -> pd.DataFrame:
        """The steps after the end of `data`, by default the run's own. A place without readings gets NaN.

        STNN cannot read new data, so other readings are fitted afresh, with this run's settings and graph.
        """
        series = sources.aligned(sources.open_data(self.data if data is None else data, self._about), self._about)
        model, past, horizon = self.model, self._past, self.recipe.protocol.horizon
        if series.fingerprint() != self._about["fingerprint"]:
            length = model.x.shape[1]
            if newest(series, length, horizon).ends[0] < length:
                raise InvalidInput(f"STNN fits the last {length} steps anew, and {series.name} does not span so many.")
            past = newest(series, length, horizon).past(self.recipe.scaling)
            model = self.recipe.build(past, model.relations)
            descend(model, self.recipe.training, device=self.model.x.device, label=self.recipe.model)
        if not past.mask.any():
            raise InvalidInput(f"{series.name} has no reading in its last {model.x.shape[1]} steps to go on from.")
        values = past.inverse(model.roll_out(horizon)).where(past.mask.any(dim=1, keepdim=True), torch.nan)
        return sources.forecast_table(values[0].numpy(), series, self._about)


def _group_size(recipe: FoldRecipe, folds: Folds, relations: Relations | None) -> int:
    """States and relation weights each come with a gradient, Adam's two moments and some copies along the way."""
    places, latent = len(folds.series.places), recipe.config.latent
    floats = folds.length * places * latent * (12 + 2 * (relations.kinds if relations else 1))
    return max(FLOATS_PER_GROUP // (floats + (0 if relations else 6 * places**2)), 2)  # the newest fit and a fold


def _results(model: STNN, past: Past, horizon: int, first: bool, earlier: Tensors) -> Tensors:
    """What the weights file holds, once the group in `model` is added to the `earlier` ones."""
    forecasts = past.inverse(model.roll_out(horizon))
    if not first:
        return earlier | {"forecasts": torch.cat([earlier["forecasts"], forecasts])}
    results = {f"fit/{name}": tensor[:1] for name, tensor in model.state_dict().items()}
    results |= {"centre": past.centre[:1], "spread": past.spread[:1], "seen": past.mask[:1].any(dim=1, keepdim=True)}
    if model.relations is not None:
        results |= {"edges": model.relations.edges, "edge_weights": model.relations.weights}
    return snapshot(results | {"forecasts": forecasts[1:]})


def _backtest(
    recipe: FoldRecipe, fits: Folds, relations: Relations | None, folder: RunFolder, device: torch.device
) -> None:
    """Go on from the folder's last checkpoint. `fits` is the newest stretch, followed by the folds."""
    history, results, packed, size = DescentHistory(), {}, {}, _group_size(recipe, fits, relations)
    if (folder.path / RECORD).exists():
        record = read_record(folder.path)
        history = DescentHistory(**record["history"])
        if history.complete:
            return
        results, size = read_tensors(folder.path, record, "weights"), record["shape"]["group"]
        packed = read_tensors(folder.path, record, "resume") if "resume" in record["files"] else {}
    folder.facts["shape"]["group"] = size
    steps = recipe.training.steps
    total = steps * -(-len(fits) // size)
    last, saved = min(total, environment.max_steps() or total), time.monotonic()

    with progress_bar(recipe.model, total=last, initial=history.step, unit="step") as bar:
        while history.step < last:
            group, done = divmod(history.step, steps)
            past = fits[group * size : (group + 1) * size].past(recipe.scaling)
            model = recipe.build(past, relations)
            descent, history.status = Descent(model, recipe.training, device, done), "running"
            if done:
                descent.unpack(packed)
            if group:  # a checkpoint within this group also holds its unfinished forecasts
                results["forecasts"] = results["forecasts"][: group * size - 1]
            elif not results:
                folder.save(history, str(device), weights=_results(model, past, fits.horizon, True, {}))
            earlier = results
            for _ in descent.steps(history):
                bar.update()
                if history.step == last:
                    history.status = "finished" if last == total else "capped"
                if descent.done == steps or history.step == last or time.monotonic() - saved > SAVE_EVERY_SECONDS:
                    results = _results(model, past, fits.horizon, group == 0, earlier)
                    resume = {"resume": descent.pack()} if descent.done < steps else {}
                    folder.save(history, str(device), weights=results, **resume)
                    saved = time.monotonic()
                if history.step == last:
                    break


def train_folds(recipe: FoldRecipe, data: Data, out: str | Path | None, device: str | torch.device) -> FoldRun:
    if team.size() > 1:
        raise InvalidInput(f"{recipe.model} has no batches to share among processes. Start it without torchrun.")
    data = sources.find(data, **sources.resumed_reading(out))
    device, series = pick_device(device), sources.open_data(data)
    folds, relations, about = recipe.protocol.cut(series), recipe.relations(series), sources.describe(series, data)
    if not folds.targets().mask.any():
        raise InvalidInput(f"{series.name} has no observed value for the folds to forecast, so nothing can be scored.")
    settings = sources.settings_of(recipe, about)
    if relations is not None:
        listed = np.vstack([relations.edges.numpy(), relations.weights.numpy()])
        settings["graph_fingerprint"] = sources.array_fingerprint(listed)
    shape = {"length": folds.length, "relations": relations.kinds if relations else 0}
    facts = {"shape": shape, "source": sources.source_of(data, series), "data": about}
    folder = RunFolder(sources.folder_for(out, settings, series), settings, facts)

    fits = replace(folds, ends=np.concatenate([newest(series, folds.length, folds.horizon).ends, folds.ends]))
    with folder.claimed():
        interrupted = False
        try:
            _backtest(recipe, fits, relations, folder, device)
        except KeyboardInterrupt:
            if not (folder.path / RECORD).exists():
                raise
            interrupted = True
        run = replace(open_folds(folder.path, read_record(folder.path), device), data=series)
    if interrupted:
        run.history.status = "interrupted"
        print(f"{run}. That is its last checkpoint.")
    return run


def open_folds(path: Path, record: dict[str, Any], device: torch.device) -> FoldRun:
    stored = read_tensors(path, record, "weights")
    try:
        settings, shape, seen = record["settings"], record["shape"], stored["seen"]
        recipe = FoldRecipe(
            **{name: settings[name] for name in ("model", "options", "powers", "scaling")},
            training=DescentConfig(**settings["training"]),
            protocol=RollingOrigin(**settings["protocol"]),
        )
        relations = None
        if shape["relations"]:
            relations = Relations(shape["relations"], seen.shape[2], stored["edges"], stored["edge_weights"])
        mask = seen.expand(-1, shape["length"], -1, -1)
        past = Past(torch.zeros(mask.shape), mask, stored["centre"], stored["spread"])
        model = recipe.build(past, relations)
        model.load_state_dict(without_prefix(stored, "fit/"))
        history, forecasts = DescentHistory(**record["history"]), stored["forecasts"]
        return FoldRun(model.to(device), recipe, history, forecasts, path, record["source"], record["data"], past)
    except (KeyError, TypeError, RuntimeError, InvalidInput) as error:
        raise RunFolderError(f"{path / RECORD} does not describe the weights beside it ({error!r}).") from error
