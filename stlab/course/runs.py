"""From a recipe to a trained model in a run folder, and back."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import nn

from stlab import datasets, environment
from stlab.course.recipes import Recipe
from stlab.data import Scaler, Series, Shape, Splits, Windows, read_table, split
from stlab.errors import InvalidInput, RunFolderError
from stlab.evaluation import Scores, evaluate, predict
from stlab.models import Ridge, SeasonalMean
from stlab.training import History, TrainConfig, fit, pick_device
from stlab.training.folder import RECORD, RunFolder, read_record, read_tensors
from stlab.training.state import snapshot


def open_data(data: str | Path | Series) -> Series:
    """A series from a catalog name or a file. A name wins over a file of the same name."""
    if isinstance(data, Series):
        return data
    if data in datasets.CATALOG or not (Path(data).suffix or Path(data).exists()):
        return datasets.load(str(data))
    return read_table(data)


@dataclass(frozen=True, repr=False)
class Run:
    """A trained model with all that is needed to use it. `data` is the catalog name or file that it learned from."""

    model: nn.Module
    recipe: Recipe
    history: History
    scaler: Scaler
    folder: Path
    data: str | Series
    _about: dict[str, Any]

    def __repr__(self) -> str:
        return f"{self.recipe.model} on {self._about['label']}: {self.history}"

    def evaluate(self, data: str | Path | Series | None = None) -> Scores:
        """Score the test windows. `data` only says where the run's own data is now; other readings are refused."""
        series = open_data(self.data if data is None else data)
        if series.fingerprint() != self._about["fingerprint"]:
            raise InvalidInput(f"{series.name} is not the data that this run was trained on, so its split is unknown.")
        return evaluate(self.model, replace(_split(series, self.recipe).test, scaler=self.scaler))

    def forecast(self, data: str | Path | Series | None = None) -> pd.DataFrame:
        """The steps after the end of `data`, by default the run's own: a row per time and a column per place."""
        recent = self._aligned(open_data(self.data if data is None else data))
        window = Windows(recent, np.array([0]), self.scaler, self.recipe.history, self.recipe.horizon)
        times = pd.date_range(recent.times[-1] + recent.step, periods=window.horizon, freq=recent.step, name="time")
        channels = self._about["channels"]
        names = [f"{place}:{name}" if len(channels) > 1 else place for place in recent.places for name in channels]
        return pd.DataFrame(predict(self.model, window)[0].flatten(1).numpy(), times, names)

    def _aligned(self, series: Series) -> Series:
        """The last readings of `series`, with the places in the run's order."""
        places, step, history = self._about["places"], pd.Timedelta(self._about["step"]), self.recipe.history
        for problem, names in (("lacks", {*places} - {*series.places}), ("has unknown", {*series.places} - {*places})):
            if names:
                raise InvalidInput(f"{series.name} {problem} places ({len(names)}), such as {sorted(names)[:3]}.")
        if series.step != step:
            raise InvalidInput(f"{series.name} has a step of {series.step}, but the run was trained on {step}.")
        if len(series.channels) != len(self.scaler.mean):
            raise InvalidInput(f"{series.name} must have the run's channels: {self._about['channels']}.")
        recent = series[-history:]
        if len(recent) < history or recent.times[-1] - recent.times[0] != (history - 1) * step:
            raise InvalidInput(f"A forecast needs the last {history} steps, and {series.name} does not have them all.")
        order = pd.Index(recent.places).get_indexer(places)
        values, mask = recent.values[:, order], recent.mask[:, order]
        if self._about["zero_is_missing"]:  # show the model an outage the way it saw them in training
            values = np.where(mask, values, 0)
            mask = values != 0
        labels: dict[str, Any] = {"places": tuple(places), "channels": recent.channels, "units": recent.units}
        return Series(name=series.name, values=values, mask=mask, times=recent.times, step=step, **labels)


def _split(series: Series, recipe: Recipe) -> Splits:
    return split(series, recipe.shares, history=recipe.history, horizon=recipe.horizon)


def _describe(series: Series) -> dict[str, Any]:
    missing = series.values[~series.mask]
    return {
        "label": series.label,
        "fingerprint": series.fingerprint(),
        "step": series.step.isoformat(),
        "zero_is_missing": bool(missing.size and (missing == 0).all() and series.values[series.mask].all()),
        "channels": series.channels,
        "units": series.units,
        "places": series.places,
    }


def _fit_directly(model: nn.Module, splits: Splits, folder: RunFolder) -> History:
    """The baselines without gradient descent are done in one go."""
    history = History("finished")
    if (folder.path / RECORD).exists():
        model.load_state_dict(read_tensors(folder.path, read_record(folder.path), "weights"))
        return history
    if isinstance(model, SeasonalMean | Ridge):
        model.fit(splits.train)
    folder.save(history, "cpu", weights=snapshot(model.state_dict()))
    return history


def train(
    recipe: Recipe, data: str | Path | Series, out: str | Path | None = None, *, device: str | torch.device = "auto"
) -> Run:
    """Train `recipe` on `data` in the folder `out`. Called again, it resumes, or loads the finished run.

    Without `out`, the run goes to a folder in STLAB_HOME that is named after its settings.
    """
    device, series = pick_device(device), open_data(data)
    splits, about = _split(series, recipe), _describe(series)
    settings = asdict(recipe) | {"data_fingerprint": about["fingerprint"]}
    if recipe.model == "graph-gru" and series.adjacency is not None:
        settings["graph_fingerprint"] = hashlib.sha256(series.adjacency.astype("<f4").tobytes()).hexdigest()
    if out is None:
        digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:10]
        out = environment.home() / "runs" / f"{recipe.model}-{Path(series.name).stem}-{digest}"
    source = series.name if isinstance(data, Series) or data in datasets.CATALOG else str(Path(data).resolve())
    facts = {
        "shape": asdict(splits.train.shape),
        "scaler": asdict(splits.train.scaler),
        "source": source,
        "data": about,
    }
    folder = RunFolder(Path(out).expanduser(), settings, facts)

    model = recipe.build(splits.train.shape, series.adjacency)
    with folder.claimed():
        if recipe.training is not None:
            history = fit(model, splits, recipe.training, device=device, label=recipe.model, _folder=folder)
        else:
            history = _fit_directly(model, splits, folder)
    return Run(model.to(device), recipe, history, splits.train.scaler, folder.path, series, about)


def load_run(folder: str | Path, *, device: str | torch.device = "auto") -> Run:
    """Open a run folder, finished or not, with its best weights. The data is read only when it is needed."""
    path, device = Path(folder).expanduser(), pick_device(device)
    record = read_record(path)
    weights = read_tensors(path, record, "weights")
    try:
        settings, about = record["settings"], record["data"]
        recipe = Recipe(
            **{name: settings[name] for name in ("model", "options", "shares", "history", "horizon")},
            training=settings["training"] and TrainConfig(**settings["training"]),
        )
        shape = Shape(**record["shape"])
        model = recipe.build(shape, np.eye(shape.places))  # a model's graph is stored with its weights
        model.load_state_dict(weights)
        scaler = Scaler(tuple(record["scaler"]["mean"]), tuple(record["scaler"]["std"]))
        return Run(model.to(device).eval(), recipe, History(**record["history"]), scaler, path, record["source"], about)
    except (KeyError, TypeError, RuntimeError, InvalidInput) as error:
        raise RunFolderError(f"{path / RECORD} does not describe the weights beside it ({error!r}).") from error
