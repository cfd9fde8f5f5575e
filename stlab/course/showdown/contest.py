"""The showdown: every model on one series, with the same split, origins, metric and budget."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import nn

from stlab import environment
from stlab.course import table
from stlab.course.recipes import recipe
from stlab.course.runs.sources import is_own
from stlab.course.showdown.entrants import (
    BUDGETS,
    Rules,
    Trained,
    WindowEntrant,
    entrant,
    schedule,
    task_of,
)
from stlab.data import Series, Shape, Windows, clock, split, split_periods
from stlab.data.windows import window_starts
from stlab.errors import InvalidInput, check_choice, check_counts
from stlab.evaluation import Comparison, predict
from stlab.models import count_parameters
from stlab.training import fit, pick_device

GRID_HISTORY = 12


class Contest:
    """Trains entrants on `series`, and keeps their forecasts.

    A grid is forecast one step ahead, on AutoST's validation and test days. Other data is forecast
    as its card says. A user's own data gets the safeguards, as in `course.train`.

    splits: the windows of 12 inputs that a window model gets.
    test: the test windows that are scored. They are one horizon apart, so each value is forecast
        once.
    budget: the steps, batch size and number of seeds that every network gets.
    """

    def __init__(
        self, series: Series, profile: str = "laptop", *, device: str | torch.device = "auto"
    ) -> None:
        check_choice("profile", profile, BUDGETS)
        if clock.ticks(series.times, series.step)[-1] >= len(series):
            raise InvalidInput(
                f"{series.name} has gaps in time, so its models would not share their origins."
            )
        self.series = series
        self.profile = profile
        self.device = pick_device(device)
        self.budget = BUDGETS[profile]
        if environment.max_steps():
            self.budget = self.budget._replace(seeds=1)

        self._task = _shared_task(series)
        if is_own(series):
            self.splits = split_periods(series, **self._task).splits
        else:
            self.splits = split(series, **self._task)
        last_window = len(self.splits.test) - 1
        backwards = np.arange(last_window, -1, -self._task["horizon"])
        self.test = self.splits.test[backwards[::-1]]
        self._entries: dict[str, list[Trained]] = {}

    def __repr__(self) -> str:
        steps, batch, seeds = self.budget
        return (
            f"{self.series.label}: {len(self.test)} origins from "
            f"{self.test.origins[0]:%Y-%m-%d %H:%M}, {self.test.horizon} step(s) ahead; "
            f"{steps:,} updates on {batch} windows, {seeds} seed(s)"
        )

    def recipe(self, name: str) -> Any:
        """The settings with which a model of the table enters. `name` is as for `enter`."""
        plan = self._entrant(name).recipe()
        return replace(plan, safeguards=True) if self.splits.train.scaler.per_place else plan

    def enter(
        self,
        name: str,
        build: Callable[[Shape], nn.Module] | None = None,
        *,
        lr: float = 0.01,
        budgets: int = 1,
    ) -> None:
        """Train an entrant with each seed. Entering a name again replaces it.

        Without `build`, `name` is one of the course's entrants, such as "HimNet", or any name that
        `course.recipe` takes. Its runs are saved and resume. With `build`, the model is
        `build(shape)`. It is trained in memory by Muon at the peak rate `lr`, for `budgets` times
        the steps.
        """
        check_counts(budgets=budgets)
        seeds = range(self.budget.seeds)
        if build is not None:
            self._entries[name] = [
                self._train_own(name, build, lr, budgets, seed) for seed in seeds
            ]
            return
        if (lr, budgets) != (0.01, 1):
            raise InvalidInput(
                f"lr and budgets are for a model that you build. {name} has its recipe."
            )

        model = self._entrant(name)
        plan = self.recipe(name)
        plans = [plan]
        if plan.training is not None:
            plans = [plan.with_training(seed=seed) for seed in seeds]
        self._entries[name] = [model.train(each) for each in plans]

    def results(self) -> Comparison:
        """All entrants on `test`, with their "seconds" of training and their "parameters"."""
        comparison = Comparison(self.test)
        for name, entries in self._entries.items():
            for entry in entries:
                comparison.add(
                    name, entry.on_test, seconds=entry.seconds, parameters=entry.parameters
                )
        return comparison

    def replay(self, windows: Windows, seen: Series) -> Comparison:
        """Score some of the `test` windows again, with inputs from `seen`, a damaged copy."""
        same_shape = seen.values.shape == self.series.values.shape
        if not same_shape or not seen.times.equals(self.series.times):
            raise InvalidInput(
                f"The damaged copy must have the times, places and channels of {self.series.name}."
            )
        comparison = Comparison(windows)
        for name, entries in self._entries.items():
            for entry in entries:
                comparison.add(name, entry.forecast(replace(windows, series=seen)))
        return comparison

    def _entrant(self, name: str) -> WindowEntrant:
        entries = table.entrants() | table.MODELS
        check_choice("entrant", name, entries)
        rules = Rules(
            self.series, self.profile, self.budget, self._task, self.splits, self.test, self.device
        )
        return entrant(entries[name], rules)

    def _train_own(
        self, name: str, build: Callable[[Shape], nn.Module], lr: float, budgets: int, seed: int
    ) -> Trained:
        torch.manual_seed(seed)
        model = build(self.splits.train.shape)
        made = tuple(model(self.test[:2].inputs()).shape)
        wanted = tuple(self.test[:2].targets().y.shape)
        if made != wanted:
            raise InvalidInput(
                f"{name} must return (batch, horizon, place, channel) = {wanted}, not {made}."
            )

        budget = self.budget._replace(steps=budgets * self.budget.steps)
        config = replace(schedule(budget, lr), seed=seed)
        history = fit(model, self.splits, config, device=self.device, label=name)
        if history.status == "interrupted":
            raise KeyboardInterrupt
        forecast = partial(predict, model)
        return Trained(forecast, forecast(self.test), history.seconds, count_parameters(model))


def _shared_task(series: Series) -> dict[str, Any]:
    """The split and the window of all entrants."""
    if task_of(series) == "graph":
        usual = recipe("last-value", series.name)
        return {"shares": usual.shares, "history": usual.history, "horizon": usual.horizon}

    frames = recipe("autost", series.name).split(series)
    total = len(window_starts(series, GRID_HISTORY + 1))
    training = total - len(frames.val) - len(frames.test)
    shares = (training / total, len(frames.val) / total, len(frames.test) / total)
    return {"shares": shares, "history": GRID_HISTORY, "horizon": 1}
