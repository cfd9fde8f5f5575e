"""One way in for all kinds of model: window models, grid models, and STNN, which is fitted anew on every fold."""

from pathlib import Path
from typing import Literal, overload

import torch

from stlab.course.fold_recipes import VARIANTS, FoldRecipe, fold_recipe
from stlab.course.fold_runs import FoldRun, open_folds, train_folds
from stlab.course.grid_recipes import GRID_MODELS, GridRecipe, grid_recipe
from stlab.course.grid_runs import SEARCH, GridRun, open_grid, train_grid
from stlab.course.msdr_recipes import NETWORKS
from stlab.course.recipes import MODELS, PROFILES, Recipe, window_recipe
from stlab.course.runs import Run, open_windows, train_windows
from stlab.course.sources import Data
from stlab.errors import check_choice
from stlab.training import pick_device
from stlab.training.folder import RECORD, read_record

ALL_MODELS = tuple(dict.fromkeys((*VARIANTS, *NETWORKS, *GRID_MODELS, *MODELS)))
Device = str | torch.device
GridModel = Literal["autost", "autost-resnet", "autost-3dnet", "deepstn", "deepstn-convplus", "st-resnet", "st-3dnet"]


@overload
def recipe(model: Literal["stnn", "stnn-r", "stnn-d"], data: str, profile: str = ...) -> FoldRecipe: ...  # type: ignore[overload-overlap]
@overload
def recipe(model: GridModel, data: str, profile: str = ...) -> GridRecipe: ...  # type: ignore[overload-overlap]
@overload
def recipe(model: str, data: str, profile: str = ...) -> Recipe: ...
def recipe(model: str, data: str, profile: str = "laptop") -> Recipe | FoldRecipe | GridRecipe:
    """The course's settings for `model` on the data set named `data`.

    Data that is not in the catalog is split 60/20/20, for a grid model 70/15/15, or for STNN cut by `RollingOrigin()`.
    """
    check_choice("model", model, ALL_MODELS)
    check_choice("profile", profile, PROFILES)
    if model in GRID_MODELS:
        return grid_recipe(model, data, profile)
    return (fold_recipe if model in VARIANTS else window_recipe)(model, data, profile)


@overload
def train(recipe: Recipe, data: Data, out: str | Path | None = ..., *, device: Device = ...) -> Run: ...
@overload
def train(recipe: FoldRecipe, data: Data, out: str | Path | None = ..., *, device: Device = ...) -> FoldRun: ...
@overload
def train(recipe: GridRecipe, data: Data, out: str | Path | None = ..., *, device: Device = ...) -> GridRun: ...
def train(
    recipe: Recipe | FoldRecipe | GridRecipe, data: Data, out: str | Path | None = None, *, device: Device = "auto"
) -> Run | FoldRun | GridRun:
    """Train `recipe` on `data` in the folder `out`. Called again, it resumes, or loads the finished run.

    Without `out`, the run goes to a folder in STLAB_HOME that is named after its settings.
    """
    if isinstance(recipe, FoldRecipe):
        return train_folds(recipe, data, out, device)
    if isinstance(recipe, GridRecipe):
        return train_grid(recipe, data, out, device)
    return train_windows(recipe, data, out, device)


def load_run(folder: str | Path, *, device: Device = "auto") -> Run | FoldRun | GridRun:
    """Open a run folder, finished or not. The data is read only when it is needed."""
    path, device = Path(folder).expanduser(), pick_device(device)
    if not (path / RECORD).exists() and (path / SEARCH / RECORD).exists():
        path /= SEARCH
    record = read_record(path)
    if "search" in record["settings"]:
        return open_grid(path, record, device)
    return (open_folds if "protocol" in record["settings"] else open_windows)(path, record, device)
