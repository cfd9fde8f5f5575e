"""What the lessons and the command line share.

`table` lists the models. A model's preset for a data set and a profile makes a recipe, and
training a recipe makes a run. docs/reading.md has a picture.
"""

from stlab.course import published, recorded
from stlab.course.entries import ModelEntry, Preset
from stlab.course.lessons.chapter import Chapter, start
from stlab.course.lessons.checks import expect
from stlab.course.lessons.fold_baselines import rival_forecasts
from stlab.course.lessons.forms import compare_forms, time_forms
from stlab.course.recipes import FoldRecipe, GridRecipe, Recipe, recipe
from stlab.course.report import write_report
from stlab.course.runs import load_run, train
from stlab.course.runs.folds import FoldRun
from stlab.course.runs.grids import GridRun, read_architecture
from stlab.course.runs.windows import Run
from stlab.course.showdown.contest import Contest
from stlab.course.table import add_model

__all__ = [
    "Chapter",
    "Contest",
    "FoldRecipe",
    "FoldRun",
    "GridRecipe",
    "GridRun",
    "ModelEntry",
    "Preset",
    "Recipe",
    "Run",
    "add_model",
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
    "write_report",
]
