"""What the chapters and the command line share: profiles, recipes, runs, targets and published figures."""

from stlab.course import published, recorded
from stlab.course.chapter import Chapter, start
from stlab.course.checks import expect
from stlab.course.contest import Contest
from stlab.course.dispatch import load_run, recipe, train
from stlab.course.fold_baselines import rival_forecasts
from stlab.course.fold_recipes import FoldRecipe
from stlab.course.fold_runs import FoldRun
from stlab.course.grid_recipes import GridRecipe
from stlab.course.grid_runs import GridRun, read_architecture
from stlab.course.recipes import Recipe
from stlab.course.runs import Run
from stlab.course.twins import compare_forms, time_forms

__all__ = [
    "Chapter",
    "Contest",
    "FoldRecipe",
    "FoldRun",
    "GridRecipe",
    "GridRun",
    "Recipe",
    "Run",
    "compare_forms",
    "expect",
    "load_run",
    "published",
    "read_architecture",
    "recipe",
    "recorded",
    "rival_forecasts",
    "start",
    "time_forms",
    "train",
]
