"""The run of a model that maps a window to a forecast."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor, nn

from stlab.course import table
from stlab.course.recipes import Recipe
from stlab.course.runs import sources
from stlab.course.runs.base import BaseRun, Job, Stored
from stlab.course.runs.forecasts import aligned
from stlab.course.runs.safeguards import bind_scaler
from stlab.course.runs.sources import About, Data, array_fingerprint
from stlab.data import (
    PlaceScaler,
    Scaler,
    Series,
    Shape,
    Splits,
    Windows,
    attributes,
    clock,
    covariates,
    graphs,
)
from stlab.data.calendar import Calendar
from stlab.errors import InvalidInput, RunFolderError
from stlab.evaluation import predict
from stlab.models import MSDR, HyperST
from stlab.training import History, TrainConfig, loop
from stlab.training.folder import RunFolder, holds_run, read_record, read_tensors
from stlab.training.state import State
from stlab.training.stored_format import read_scaler
from stlab.training.tensors import snapshot


@dataclass(frozen=True, repr=False)
class Run(BaseRun):
    """A trained model with all that is needed to use it.

    data: the catalog name or the file that it learned from.
    """

    model: nn.Module
    recipe: Recipe
    history: History
    scaler: Scaler
    folder: Path
    data: str | Series
    _about: About

    def transfer(self, data: Data) -> Self:
        """This run's weights at the places of `data`, which it need never have seen.

        Nothing is trained or saved. Only HyperST-Net's LSTMs can do this. They find the places'
        attributes by name. If those are statistics of the readings, they come from the training
        period of `data`. With safeguards, so does each place's scale.
        """
        if not isinstance(self.model, HyperST):
            raise InvalidInput(
                f"{self.recipe.model} cannot move to other places. HyperST-Net's LSTMs can."
            )
        found = sources.find(data)
        given = sources.series_of(found)
        series = replace(
            aligned(given, self._about | {"places": given.places}),
            attributes=given.attributes,
            coordinates=given.coordinates,
            grid=given.grid,
            simulated=given.simulated,
        )

        facts = np.empty((len(series.places), 0))
        names = self._about.get("attributes")
        if names:
            known = series
            if series.attributes is None:
                known = self.recipe.split(series).train.period
            facts = attributes.of(known, names).to_numpy()

        about = self._about | sources.describe(series, found)
        about["zero_is_missing"] = self._about["zero_is_missing"]
        model = self.model.for_places(facts)
        scaler = self._scaler_for(series)
        bind_scaler(model, scaler)
        return replace(self, model=model, scaler=scaler, data=series, _about=about)

    def _scaler_for(self, series: Series) -> Scaler:
        """The run's scaler. One that is per place is measured anew, at the places of `series`."""
        if not self.scaler.per_place:
            return self.scaler
        try:
            rows = self.recipe.split(series).train.starts[-1] + self.recipe.history
            known = series[: rows + self.recipe.horizon]
        except InvalidInput:  # too short to be split, so it has no test period to keep out
            known = series
        return replace(PlaceScaler.fit(known), covariates=self.scaler.covariates)

    def _split(self, series: Series) -> Splits:
        calendar = Calendar(*self._about["calendar"])
        return _with(self.recipe.split(series), scaler=self.scaler, calendar=calendar)

    def _next_steps(self, series: Series) -> tuple[Series, Tensor]:
        history = self.recipe.history
        seen = self._seen()
        recent = _last_steps(aligned(series[-history:], self._about, seen), history)
        if self.scaler.per_place and not recent.mask.all():  # older readings fill the holes
            recent = aligned(series, self._about, seen).without_gaps()
        window = Windows(
            recent,
            starts=np.array([len(recent) - history]),
            scaler=self.scaler,
            history=history,
            horizon=self.recipe.horizon,
            calendar=Calendar(*self._about["calendar"]),
        )
        return recent, predict(self.model, window)[0]


def _last_steps(recent: Series, history: int) -> Series:
    """From the last `history` rows, the last `history` steps. Absent rows become missing."""
    ticks = clock.ticks(recent.times, recent.step)
    steps_back = ticks[-1] - ticks
    reaches_far_enough = steps_back[0] >= history - 1
    rows_in_window = (steps_back < history).sum()
    if not reaches_far_enough or 2 * rows_in_window <= history:
        raise InvalidInput(
            f"A forecast needs the last {history} steps, and {recent.name} does not have them all."
        )
    # Start at the last row that is old enough, so that a long gap before it is not filled in.
    first_row = int((steps_back >= history - 1).sum()) - 1
    recent = recent[first_row:].without_gaps()[-history:]
    if not recent.mask.any():
        raise InvalidInput(
            f"{recent.name} has no reading in its last {history} steps to go on from."
        )
    return recent


def _with(splits: Splits, **changes: Any) -> Splits:
    return Splits(*[replace(windows, **changes) for windows in splits])


def train(recipe: Recipe, job: Job) -> Run:
    series = job.series
    needs = table.find(recipe.model).needs_with(recipe.options)
    covariate_names = sources.window_covariates(series) if "covariates" in needs else ()
    splits = recipe.split(series, covariate_names)
    about = sources.describe(series, job.found) | sources.kept_channels(series, splits.train.series)

    # What the model takes from the data besides the readings. A resumed run must find the same.
    fingerprints = {}
    graph = None
    place_facts = None
    if "adjacency" in needs:
        graph = _graph(splits.train)
        fingerprints["graph_fingerprint"] = array_fingerprint(graph)
    if "attributes" in needs:
        place_facts = attributes.of(splits.train.period)
        fingerprints["attributes_fingerprint"] = array_fingerprint(place_facts.to_numpy())
    if covariate_names:
        values = covariates.gather(series, covariate_names, np.arange(len(series)))
        fingerprints["covariates_fingerprint"] = array_fingerprint(values)
    if "attributes" in needs or "grid" in needs:
        about["attributes"] = [] if place_facts is None else list(place_facts.columns)
        about["grid"] = series.grid

    folder = job.open_folder(recipe, about, fingerprints)
    about["calendar"] = _calendar_to_train_with(folder, series)
    splits = _with(splits, calendar=about["calendar"])
    folder.facts |= {"shape": splits.train.shape, "scaler": splits.train.scaler}

    model = recipe.build(splits.train.shape, graph, attributes=place_facts, grid=series.grid)
    prepare = getattr(model, "prepare", None)
    if callable(prepare):
        prepare(splits.train)
    with folder.claimed():
        if recipe.training is None:
            history = _fit_baseline(model, splits, folder)
        else:
            state = State(model, recipe.training, job.device)
            history = loop.train(state, splits, recipe.model, folder)
    model.to(job.device)
    bind_scaler(model, splits.train.scaler)
    return Run(model, recipe, history, splits.train.scaler, folder.path, series, about)


def _graph(train: Windows) -> np.ndarray:
    """The series' own graph, or else one from the correlations in the training period."""
    known = train.period
    if known.adjacency is None:
        return graphs.from_correlations(known.values, known.mask)
    return known.adjacency


def _stored_calendar(record: dict[str, Any]) -> Calendar:
    """A run that stores no calendar has a slot for every step of the day."""
    return Calendar(*record["data"].get("calendar", [record["shape"]["slots_per_day"]]))


def _calendar_to_train_with(folder: RunFolder, series: Series) -> Calendar:
    if holds_run(folder.path):
        record = read_record(folder.path)
        if "slots_per_day" in record.get("shape", ()):
            return _stored_calendar(record)
    return Calendar.of(series.step)


def _fit_baseline(model: nn.Module, splits: Splits, folder: RunFolder) -> History:
    """A baseline without gradient descent is done in one go."""
    history = History("finished")
    if holds_run(folder.path):
        record = read_record(folder.path)
        model.load_state_dict(read_tensors(folder.path, record, "weights"))
        return history
    fit = getattr(model, "fit", None)
    if callable(fit):
        fit(splits.train)
    folder.save(history, "cpu", weights=snapshot(model.state_dict()))
    return history


def load(stored: Stored) -> Run:
    record = stored.record
    settings = record["settings"]
    about = record["data"] | {"calendar": _stored_calendar(record)}
    recipe = Recipe(
        model=settings["model"],
        options=settings["options"],
        training=settings["training"] and TrainConfig(**settings["training"]),
        shares=settings["shares"],
        history=settings["history"],
        horizon=settings["horizon"],
        safeguards=settings.get("safeguards"),
    )

    # A model's graph and attributes are stored with its weights, so blanks of the right size do.
    shape = Shape(**record["shape"])
    blank_graph = np.eye(shape.places)
    blank_facts = np.zeros((shape.places, len(about.get("attributes", ()))))
    grid = tuple(about["grid"]) if about.get("grid") else None
    model = recipe.build(shape, blank_graph, attributes=blank_facts, grid=grid)

    weights = dict(stored.weights)
    if isinstance(model, MSDR) and model.roads is not None and "roads" not in weights:
        weights["roads"] = _roads_from_the_data(recipe, record)
    model.load_state_dict(weights)
    model.to(stored.device).eval()

    history = History(**record["history"])
    scaler = read_scaler(record["scaler"])
    bind_scaler(model, scaler)
    return Run(model, recipe, history, scaler, stored.path, record["source"], about)


def _roads_from_the_data(recipe: Recipe, record: dict[str, Any]) -> Tensor:
    """A shipped MSDR run leaves out its road graph, which belongs to the data's owner."""
    found = sources.find_again(record["source"], record["data"])
    series = sources.check_own(sources.series_of(found), record["data"])
    graph = _graph(recipe.split(series).train)
    if array_fingerprint(graph) != record["settings"]["graph_fingerprint"]:
        raise RunFolderError(
            f"This run stores no road graph, and that of {series.name} "
            "is not the one it learned on."
        )
    return torch.tensor(np.ascontiguousarray(graph), dtype=torch.float32)
