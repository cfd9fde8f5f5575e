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
from stlab.data import Scaler, Series, Shape, Splits, Windows, attributes, clock, covariates, graphs, split
from stlab.data.calendar import Calendar
from stlab.errors import InvalidInput, RunFolderError
from stlab.evaluation import Intervals, Scores, evaluate, predict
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
        return evaluate(self.model, self.splits(data).test)

    def splits(self, data: Data | None = None) -> Splits:
        """The windows that this run was trained, validated and is tested on. `data` is as for `evaluate`."""
        series = sources.own_data(self.data if data is None else data, self._about)
        own: dict[str, Any] = {"scaler": self.scaler, "_calendar": Calendar(*self._about["calendar"])}
        return Splits(*(replace(part, **own) for part in _split(series, self.recipe)))

    def forecast(self, data: Data | None = None, *, intervals: Intervals | None = None) -> pd.DataFrame:
        """The steps after the end of `data`, by default the run's own: a row per time and a column per place.

        With `intervals`, a row per time, place and channel, and the columns forecast, low and high.
        """
        series, history = sources.open_data(self.data if data is None else data, self._about), self.recipe.history
        recent = sources.aligned(series[-history:], self._about)
        behind = (ticks := clock.ticks(recent.times, recent.step))[-1] - ticks
        # Absent rows among the inputs count as missing values. But most must be there, the oldest step included.
        if behind[0] < history - 1 or 2 * (behind < history).sum() <= history:
            raise InvalidInput(f"A forecast needs the last {history} steps, and {series.name} does not have them all.")
        recent = recent[max(int((behind >= history - 1).sum()) - 1, 0) :].without_gaps()[-history:]
        if not recent.mask.any():
            raise InvalidInput(f"{series.name} has no reading in its last {history} steps to go on from.")
        calendar = Calendar(*self._about["calendar"])
        window = Windows(recent, np.array([0]), self.scaler, history, self.recipe.horizon, _calendar=calendar)
        forecast = predict(self.model, window)[0]
        if intervals is None:
            return sources.forecast_table(forecast.numpy(), recent, self._about)
        return sources.interval_table(forecast, intervals, recent, self._about)

    def transfer(self, data: Data) -> Self:
        """This run's weights at the places of `data`, which it need never have seen. Nothing is trained or saved.

        Only HyperST-Net's LSTMs can do this. They find the places' attributes by name. If those are statistics of the
        readings, they come from the training period of `data`.
        """
        if not isinstance(self.model, HyperST):
            raise InvalidInput(f"{self.recipe.model} cannot move to other places. HyperST-Net's LSTMs can.")
        series = sources.open_data(data := sources.find(data))
        series = replace(sources.aligned(series, self._about | {"places": series.places}), **_place_facts(series))
        table = np.empty((len(series.places), 0))
        if names := self._about.get("attributes"):
            known = series if series.attributes is not None else _split(series, self.recipe).train.period
            table = attributes.of(known, names).to_numpy()
        about = self._about | sources.describe(series, data) | {"zero_is_missing": self._about["zero_is_missing"]}
        return replace(self, model=self.model.for_places(table), data=series, _about=about)


def _place_facts(series: Series) -> dict[str, Any]:
    return {name: getattr(series, name) for name in ("attributes", "coordinates", "grid", "simulated")}


def _split(series: Series, recipe: Recipe, names: tuple[str, ...] = ()) -> Splits:
    return split(series, recipe.shares, history=recipe.history, horizon=recipe.horizon, covariates=names)


def _graph(recipe: Recipe, train: Windows) -> np.ndarray | None:
    """For a model that needs one: the series' own, or else one from the training period's correlations."""
    on_roads = recipe.model == "msdr" and recipe.options.get("network", "flow") == "flow"
    if not on_roads and recipe.model not in ON_GRAPHS:
        return None
    known = train.period
    return graphs.from_correlations(known.values, known.mask) if known.adjacency is None else known.adjacency


def _calendar(record: dict[str, Any]) -> Calendar:
    """A run that stores none has a slot for every step of the day."""
    return Calendar(*record["data"].get("calendar", [record["shape"]["slots_per_day"]]))


def _other_inputs(
    series: Series, graph: np.ndarray | None, table: pd.DataFrame | None, names: tuple[str, ...]
) -> dict[str, str]:
    """Fingerprints of all that the model takes from `series` besides the readings."""
    used = {
        "graph": graph,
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
    data = sources.find(data, **sources.resumed_reading(out))
    device, series = pick_device(device), sources.open_data(data)
    names = sources.window_covariates(series) if recipe.model in FAMILY else ()
    splits, about, table = _split(series, recipe, names), sources.describe(series, data), None
    graph = _graph(recipe, splits.train)
    if recipe.model in FAMILY:
        table = None if FAMILY[recipe.model][1] == "plain" else attributes.of(splits.train.period)
        about |= {"attributes": [] if table is None else list(table.columns), "grid": series.grid}
    settings = sources.settings_of(recipe, about) | _other_inputs(series, graph, table, names)
    path, calendar = sources.folder_for(out, settings, series), Calendar.of(series.step)
    if (path / RECORD).exists() and "slots_per_day" in (record := read_record(path)).get("shape", ()):
        calendar = _calendar(record)
    splits, about["calendar"] = Splits(*(replace(part, _calendar=calendar) for part in splits)), calendar
    facts = {
        "shape": asdict(splits.train.shape),
        "scaler": asdict(splits.train.scaler),
        "source": sources.source_of(data, series),
        "data": about,
    }
    folder = RunFolder(path, settings, facts)

    model = recipe.build(splits.train.shape, graph, attributes=table, grid=series.grid)
    if isinstance(model, MSDR):
        model.prepare(splits.train)
    with folder.claimed():
        if recipe.training is not None:
            history = fit(model, splits, recipe.training, device=device, label=recipe.model, _folder=folder)
        else:
            history = _fit_directly(model, splits, folder)
    return Run(model.to(device), recipe, history, splits.train.scaler, folder.path, series, about)


def _roads_from_the_data(recipe: Recipe, record: dict[str, Any]) -> torch.Tensor:
    series = sources.own_data(record["source"], record["data"])
    graph = _graph(recipe, _split(series, recipe).train)
    if graph is None or sources.array_fingerprint(graph) != record["settings"]["graph_fingerprint"]:
        raise RunFolderError(f"This run stores no road graph, and that of {series.name} is not the one it learned on.")
    return torch.tensor(np.ascontiguousarray(graph), dtype=torch.float32)


def open_windows(path: Path, record: dict[str, Any], device: torch.device) -> Run:
    weights = read_tensors(path, record, "weights")
    try:
        settings, about = record["settings"], record["data"] | {"calendar": _calendar(record)}
        recipe = Recipe(
            **{name: settings[name] for name in ("model", "options", "shares", "history", "horizon")},
            training=settings["training"] and TrainConfig(**settings["training"]),
        )
        shape = Shape(**record["shape"])
        # A model's graph and attributes are stored with its weights, so blanks of the right size will do.
        blank, grid = np.zeros((shape.places, len(about.get("attributes", ())))), about.get("grid")
        model = recipe.build(shape, np.eye(shape.places), attributes=blank, grid=grid and tuple(grid))
        if isinstance(model, MSDR) and model.roads is not None and "roads" not in weights:
            weights["roads"] = _roads_from_the_data(recipe, record)
        model.load_state_dict(weights)
        scaler = sources.stored_scaler(record)
        return Run(model.to(device).eval(), recipe, History(**record["history"]), scaler, path, record["source"], about)
    except (KeyError, TypeError, RuntimeError, InvalidInput) as error:
        raise RunFolderError(f"{path / RECORD} does not describe the weights beside it ({error!r}).") from error
