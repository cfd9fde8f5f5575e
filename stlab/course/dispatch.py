"""One way in for both kinds of model: those that map windows, and STNN, which is fitted anew on every fold."""

from pathlib import Path
from typing import Literal, overload

import torch

from stlab.course.fold_recipes import VARIANTS, FoldRecipe, fold_recipe
from stlab.course.fold_runs import FoldRun, open_folds, train_folds
from stlab.course.msdr_recipes import NETWORKS
from stlab.course.recipes import MODELS, PROFILES, Recipe, window_recipe
from stlab.course.runs import Run, open_windows, train_windows
from stlab.course.sources import Data
from stlab.errors import check_choice
from stlab.training import pick_device
from stlab.training.folder import read_record

ALL_MODELS = tuple(dict.fromkeys((*VARIANTS, *NETWORKS, *MODELS)))
Device = str | torch.device


@overload
def recipe(model: Literal["stnn", "stnn-r", "stnn-d"], data: str, profile: str = ...) -> FoldRecipe: ...  # type: ignore[overload-overlap]
@overload
def recipe(model: str, data: str, profile: str = ...) -> Recipe: ...
def recipe(model: str, data: str, profile: str = "laptop") -> Recipe | FoldRecipe:
    """The course's settings for `model` on the data set named `data`.

    Data that is not in the catalog is split 60/20/20, or for STNN cut by `RollingOrigin()`.
    """
    check_choice("model", model, ALL_MODELS)
    check_choice("profile", profile, PROFILES)
    return (fold_recipe if model in VARIANTS else window_recipe)(model, data, profile)


@overload
def train(recipe: Recipe, data: Data, out: str | Path | None = ..., *, device: Device = ...) -> Run: ...
@overload
def train(recipe: FoldRecipe, data: Data, out: str | Path | None = ..., *, device: Device = ...) -> FoldRun: ...
def train(
    recipe: Recipe | FoldRecipe, data: Data, out: str | Path | None = None, *, device: Device = "auto"
) -> Run | FoldRun:
    """Train `recipe` on `data` in the folder `out`. Called again, it resumes, or loads the finished run.

    Without `out`, the run goes to a folder in STLAB_HOME that is named after its settings.
    """
    if isinstance(recipe, FoldRecipe):
        return train_folds(recipe, data, out, device)
    return train_windows(recipe, data, out, device)


def load_run(folder: str | Path, *, device: Device = "auto") -> Run | FoldRun:
    """Open a run folder, finished or not. The data is read only when it is needed."""
    path, device = Path(folder).expanduser(), pick_device(device)
    record = read_record(path)
    return (open_folds if "protocol" in record["settings"] else open_windows)(path, record, device)
