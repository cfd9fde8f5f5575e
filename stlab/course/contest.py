"""The showdown: every model on one series, with the same split, origins, metric and budget."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from stlab import environment
from stlab.course.contest_recipes import BUDGETS, ENTRANTS, entrant, schedule, task_of
from stlab.course.dispatch import recipe, train
from stlab.course.fold_recipes import FoldRecipe
from stlab.course.grid_recipes import GridRecipe
from stlab.course.recipes import Recipe
from stlab.data import Folds, Series, Shape, Windows, clock, split
from stlab.data.windows import window_starts
from stlab.errors import InvalidInput, check_choice, check_counts
from stlab.evaluation import Comparison, predict
from stlab.models import count_parameters
from stlab.training import descend, fit, pick_device

HISTORY, FOLDS_AT_ONCE = 12, 32


class _Trained(NamedTuple):
    forecast: Callable[[Windows], Tensor]  # from the windows' own series, at their origins
    on_test: Tensor
    facts: dict[str, float]


class Contest:
    """Trains entrants on `series`, and keeps their forecasts.

    A grid is forecast one step ahead, on AutoST's validation and test days. Other data is forecast as its card says.
    splits: the windows of 12 inputs that a window model gets.
    test: the test windows that are scored. They are one horizon apart, so each value is forecast once.
    budget: the steps, batch size and number of seeds that every network gets.
    """

    def __init__(self, series: Series, profile: str = "laptop", *, device: str | torch.device = "auto") -> None:
        check_choice("profile", profile, BUDGETS)
        self.series, self.profile, self.device = series, profile, pick_device(device)
        self.budget = BUDGETS[profile]._replace(**{"seeds": 1} if environment.max_steps() else {})
        if clock.ticks(series.times, series.step)[-1] >= len(series):
            raise InvalidInput(f"{series.name} has gaps in time, so its models would not share their origins.")
        own = recipe("last-value", series.name)
        self._task: dict[str, Any] = {"shares": own.shares, "history": own.history, "horizon": own.horizon}
        if task_of(series) == "grid":
            _, val, test = map(len, recipe("autost", series.name).split(series))
            total = len(window_starts(series, HISTORY + 1))
            shares = ((total - val - test) / total, val / total, test / total)
            self._task = {"shares": shares, "history": HISTORY, "horizon": 1}
        self.splits = split(series, **self._task)
        self.test = self.splits.test[np.arange(len(self.splits.test) - 1, -1, -self._task["horizon"])[::-1]]
        self._entries: dict[str, list[_Trained]] = {}

    def __repr__(self) -> str:
        steps, batch, seeds = self.budget
        return (
            f"{self.series.label}: {len(self.test)} origins from {self.test.origins[0]:%Y-%m-%d %H:%M}, "
            f"{self.test.horizon} step(s) ahead; {steps:,} updates on {batch} windows, {seeds} seed(s)"
        )

    def recipe(self, name: str) -> Recipe | FoldRecipe | GridRecipe:
        """The settings with which one of the course's models enters."""
        check_choice("entrant", name, ENTRANTS)
        return entrant(ENTRANTS[name], self.series, self.profile, self.budget, self._task, len(self.test))

    def enter(
        self, name: str, build: Callable[[Shape], nn.Module] | None = None, *, lr: float = 0.01, budgets: int = 1
    ) -> None:
        """Train an entrant with each seed. Entering a name again replaces it.

        Without `build`, `name` is one of the course's models, whose runs are saved and resume. With it, the model is
        `build(shape)`, trained in memory by Muon at the peak rate `lr`, for `budgets` times the steps.
        """
        check_counts(budgets=budgets)
        if build is not None:
            entries = [self._train_own(name, build, lr, budgets, seed) for seed in range(self.budget.seeds)]
        elif (lr, budgets) != (0.01, 1):
            raise InvalidInput(f"lr and budgets are for a model that you build. {name} has its recipe.")
        elif isinstance(plan := self.recipe(name), FoldRecipe):
            entries = [self._refit(plan.with_training(seed=seed)) for seed in range(self.budget.seeds)]
        elif plan.training is None:
            entries = [self._train(plan)]
        else:
            entries = [self._train(plan.with_training(seed=seed)) for seed in range(self.budget.seeds)]
        self._entries[name] = entries

    def results(self) -> Comparison:
        """All entrants on `test`, with their "seconds" of training and their "parameters"."""
        comparison = Comparison(self.test)
        for name, entries in self._entries.items():
            for entry in entries:
                comparison.add(name, entry.on_test, **entry.facts)
        return comparison

    def replay(self, windows: Windows, seen: Series) -> Comparison:
        """Score some of the `test` windows again, when the models read their inputs from `seen`, a damaged copy."""
        if seen.values.shape != self.series.values.shape or not seen.times.equals(self.series.times):
            raise InvalidInput(f"The damaged copy must have the times, places and channels of {self.series.name}.")
        comparison = Comparison(windows)
        for name, entries in self._entries.items():
            for entry in entries:
                comparison.add(name, entry.forecast(replace(windows, series=seen)))
        return comparison

    def _trained(self, forecast: Callable[[Windows], Tensor], model: nn.Module, seconds: float) -> _Trained:
        return _Trained(forecast, forecast(self.test), {"seconds": seconds, "parameters": count_parameters(model)})

    def _train(self, plan: Recipe | GridRecipe) -> _Trained:
        started = time.perf_counter()
        run = train(plan, self.series, device=self.device)
        if run.history.status == "interrupted":
            raise KeyboardInterrupt  # a model that has not had its budget must not enter
        own = plan.split(self.series).test if isinstance(plan, GridRecipe) else replace(self.test, scaler=run.scaler)
        search = getattr(run, "search", None)
        seconds = run.history.seconds + (search.seconds if search and search is not run.history else 0)

        def forecast(windows: Windows) -> Tensor:
            starts = windows.starts + windows.history - own.history
            return predict(run.model, replace(own, series=windows.series, starts=starts))

        return self._trained(forecast, run.model, seconds or time.perf_counter() - started)

    def _train_own(
        self, name: str, build: Callable[[Shape], nn.Module], lr: float, budgets: int, seed: int
    ) -> _Trained:
        torch.manual_seed(seed)
        model, config = (
            build(self.splits.train.shape),
            schedule(self.budget._replace(steps=budgets * self.budget.steps), lr),
        )
        made, wanted = model(self.test[:2].inputs()).shape, self.test[:2].targets().y.shape
        if made != wanted:
            raise InvalidInput(f"{name} must return (batch, horizon, place, channel) = {(*wanted,)}, not {(*made,)}.")
        history = fit(model, self.splits, replace(config, seed=seed), device=self.device, label=name)
        if history.status == "interrupted":
            raise KeyboardInterrupt
        return self._trained(partial(predict, model), model, history.seconds)

    def _refit(self, plan: FoldRecipe) -> _Trained:
        """STNN has no training period: it is fitted at each origin. Its time is that of all the test's fits."""
        relations = plan.relations(self.series, self.splits.train.period)
        length, sizes = plan.protocol.cut(self.series).length, []

        def forecast(windows: Windows) -> Tensor:
            folds, parts = Folds(windows.series, windows.starts + windows.history, length, windows.horizon), []
            for first in range(0, len(folds), FOLDS_AT_ONCE):
                past = folds[first : first + FOLDS_AT_ONCE].past(plan.scaling)
                model = plan.build(past, relations)
                if descend(model, plan.training, device=self.device, label=plan.model).status == "interrupted":
                    raise KeyboardInterrupt
                sizes.append(count_parameters(model) / len(past.x))
                # Where a fit has seen nothing of a place, it says what the other models assume: the training mean.
                mean = windows.scaler.inverse(torch.zeros(len(windows.scaler.mean)))
                parts.append(past.inverse(model.roll_out(folds.horizon)).where(past.mask.any(1, keepdim=True), mean))
            return torch.cat(parts)

        started = time.perf_counter()
        on_test = forecast(self.test)
        return _Trained(forecast, on_test, {"seconds": time.perf_counter() - started, "parameters": sizes[0]})
