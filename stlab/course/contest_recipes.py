"""The showdown's tasks, budgets and entrants. docs/results.md says how the learning rates were chosen."""

from dataclasses import replace
from typing import Any, NamedTuple

from stlab.course.dispatch import recipe
from stlab.course.fold_recipes import FoldRecipe
from stlab.course.grid_recipes import GridRecipe
from stlab.course.recipes import Recipe
from stlab.data import RollingOrigin, Series
from stlab.errors import InvalidInput
from stlab.training import TrainConfig

ENTRANTS = {
    "last value": "last-value",
    "seasonal mean": "seasonal-mean",
    "linear": "linear",
    "STID": "stid",
    "STNN-R": "stnn-r",
    "LSTM-D": "hyperst",
    "MSDR": "msdr",
    "AutoST": "autost",
    "HimNet": "himnet",
}


class Budget(NamedTuple):
    """Every network takes `steps` updates on `batch` windows, once for each of `seeds`."""

    steps: int
    batch: int
    seeds: int


BUDGETS = {"demo": Budget(80, 8, 2), "laptop": Budget(240, 8, 3), "paper": Budget(20_000, 16, 5)}

# task: model: the peak rate that was best on the validation windows in `laptop`. See benchmarks/showdown_rates.py.
RATES = {
    "graph": {"stid": 0.02, "hyperst": 0.08, "msdr": 0.02, "himnet": 0.005},
    "grid": {"stid": 0.02, "hyperst": 0.08, "msdr": 0.04, "autost": 0.01, "himnet": 0.005},
}
# task: the steps that one STNN fit sees, and its number of updates
_STNN = {"graph": (6, 10), "grid": (168, 50)}


def task_of(series: Series) -> str:
    return "graph" if series.grid is None else "grid"


def schedule(budget: Budget, lr: float, base: TrainConfig | None = None) -> TrainConfig:
    """`base`, or else Muon, with the budget and the loss that all entrants share."""
    base = base or TrainConfig(steps=1, optimiser="muon", betas=(0.9, 0.99))
    checks: dict[str, Any] = {"validate_every": max(budget.steps // 2, 1), "validation_windows": 4 * budget.batch}
    if budget.steps > 2000:  # a long run needs checkpoints, and can overfit
        checks = {"validate_every": 1000, "validation_windows": 512}
    return replace(base, steps=budget.steps, batch_size=budget.batch, lr=lr, loss="mae", **checks)


def entrant(
    model: str, series: Series, profile: str, budget: Budget, task: dict[str, Any], origins: int
) -> Recipe | FoldRecipe | GridRecipe:
    """The chapter's own reduced model, for the window `task`, or for STNN on the last `origins` horizons."""
    kind = task_of(series)
    plan: Recipe | FoldRecipe | GridRecipe = recipe(model, series.name, "demo" if profile == "demo" else "laptop")
    if isinstance(plan, FoldRecipe):
        length, steps = _STNN[kind]
        protocol = RollingOrigin(length=length, horizon=task["horizon"], folds=origins)
        return replace(plan, protocol=protocol).with_training(steps=steps)
    if plan.training is None:
        return replace(plan, **task)
    if model not in RATES[kind]:
        raise InvalidInput(f"AutoST needs a grid, and {series.name} is not one.")
    # A run that is a hundred times longer needs a gentler rate. That factor is a guess: it has not been tuned.
    lr = RATES[kind][model] / (8 if profile == "paper" else 1)
    training = schedule(budget, lr, plan.training)
    if isinstance(plan, GridRecipe):
        search = schedule(budget._replace(steps=max(budget.steps // 4, 1)), lr, plan.search)
        return replace(plan, training=training, search=search)
    return replace(plan, training=training, **task)
