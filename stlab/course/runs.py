"""From a recipe to a trained window model in a run folder, and back."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import torch
from torch import nn

from stlab.course import sources
from stlab.course.hyperst_recipes import FAMILY
from stlab.course.recipes import ON_GRAPHS, Recipe
from stlab.course.sources import Data
from stlab.data import Scaler, Series, Shape, Splits, Windows, attributes, covariates, split
from stlab.data.windows import window_starts
from stlab.errors import InvalidInput, RunFolderError
from stlab.evaluation import Scores, evaluate, predict
from stlab.models import MSDR, HyperST, Ridge, SeasonalMean
from stlab.training import History, TrainConfig, fit, pick_device
from stlab.training.folder import RECORD, RunFolder, read_record, read_tensors
from stlab.training.state import snapshot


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

    def evaluate(self, data: Data | None = None) -> Scores:
        """Score the test windows. `data` only says where the run's own data is now; other readings are refused."""
        series = sources.own_data(self.data if data is None else data, self._about)
        return evaluate(self.model, replace(_split(series, self.recipe).test, scaler=self.scaler))

    def forecast(self, data: Data | None = None) -> pd.DataFrame:
        """The steps after the end of `data`, by default the run's own: a row per time and a column per place."""
        series, history = sources.open_data(self.data if data is None else data), self.recipe.history
        recent = sources.aligned(series[-history:], self._about)
        if not len(window_starts(recent, history)):
            raise InvalidInput(f"A forecast needs the last {history} steps, and {series.name} does not have them all.")
        window = Windows(recent, np.array([0]), self.scaler, history, self.recipe.horizon)
        return sources.forecast_table(predict(self.model, window)[0].numpy(), recent, self._about)

    def transfer(self, data: Data) -> Self:
        """This run's weights at the places of `data`, which it need never have seen. Nothing is trained or saved.

        Only HyperST-Net's LSTMs can do this. They find the places' attributes by name. If those are statistics of the
        readings, they come from the training period of `data`.
        """
        if not isinstance(self.model, HyperST):
            raise InvalidInput(f"{self.recipe.model} cannot move to other places. HyperST-Net's LSTMs can.")
        series = sources.open_data(data)
        series = replace(sources.aligned(series, self._about | {"places": series.places}), **_place_facts(series))
        table = np.empty((len(series.places), 0))
        if names := self._about.get("attributes"):
            known = series if series.attributes is not None else _split(series, self.recipe).train.period
            table = attributes.of(known, names).to_numpy()
        about = self._about | sources.describe(series) | {"zero_is_missing": self._about["zero_is_missing"]}
        return replace(self, model=self.model.for_places(table), data=series, _about=about)


def _place_facts(series: Series) -> dict[str, Any]:
    return {name: getattr(series, name) for name in ("attributes", "coordinates", "grid", "simulated")}


def _split(series: Series, recipe: Recipe, names: tuple[str, ...] = ()) -> Splits:
    return split(series, recipe.shares, history=recipe.history, horizon=recipe.horizon, covariates=names)


def _other_inputs(recipe: Recipe, series: Series, table: pd.DataFrame | None, names: tuple[str, ...]) -> dict[str, str]:
    """Fingerprints of all that the model takes from `series` besides the readings."""
    on_roads = recipe.model == "msdr" and recipe.options.get("network", "flow") == "flow"
    used = {
        "graph": series.adjacency if on_roads or recipe.model in ON_GRAPHS else None,
        "attributes": None if table is None else table.to_numpy(),
        "covariates": covariates.gather(series, names, np.arange(len(series))) if names else None,
    }
    return {f"{name}_fingerprint": sources.array_fingerprint(a) for name, a in used.items() if a is not None}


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


def train_windows(recipe: Recipe, data: Data, out: str | Path | None, device: str | torch.device) -> Run:
    device, series = pick_device(device), sources.open_data(data)
    names = sources.window_covariates(series) if recipe.model in FAMILY else ()
    splits, about, table = _split(series, recipe, names), sources.describe(series), None
    if recipe.model in FAMILY:
        table = None if FAMILY[recipe.model][1] == "plain" else attributes.of(splits.train.period)
        about |= {"attributes": [] if table is None else list(table.columns), "grid": series.grid}
    settings = asdict(recipe) | {"data_fingerprint": about["fingerprint"]} | _other_inputs(recipe, series, table, names)
    facts = {
        "shape": asdict(splits.train.shape),
        "scaler": asdict(splits.train.scaler),
        "source": sources.source_of(data, series),
        "data": about,
    }
    folder = RunFolder(sources.folder_for(out, settings, series), settings, facts)

    model = recipe.build(splits.train.shape, series.adjacency, attributes=table, grid=series.grid)
    if isinstance(model, MSDR):
        model.prepare(splits.train)
    with folder.claimed():
        if recipe.training is not None:
            history = fit(model, splits, recipe.training, device=device, label=recipe.model, _folder=folder)
        else:
            history = _fit_directly(model, splits, folder)
    return Run(model.to(device), recipe, history, splits.train.scaler, folder.path, series, about)


def open_windows(path: Path, record: dict[str, Any], device: torch.device) -> Run:
    weights = read_tensors(path, record, "weights")
    try:
        settings, about = record["settings"], record["data"]
        recipe = Recipe(
            **{name: settings[name] for name in ("model", "options", "shares", "history", "horizon")},
            training=settings["training"] and TrainConfig(**settings["training"]),
        )
        shape = Shape(**record["shape"])
        # A model's graph and attributes are stored with its weights, so blanks of the right size will do.
        blank, grid = np.zeros((shape.places, len(about.get("attributes", ())))), about.get("grid")
        model = recipe.build(shape, np.eye(shape.places), attributes=blank, grid=grid and tuple(grid))
        model.load_state_dict(weights)
        scaler = sources.stored_scaler(record)
        return Run(model.to(device).eval(), recipe, History(**record["history"]), scaler, path, record["source"], about)
    except (KeyError, TypeError, RuntimeError, InvalidInput) as error:
        raise RunFolderError(f"{path / RECORD} does not describe the weights beside it ({error!r}).") from error
