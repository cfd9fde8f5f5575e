"""What the chapters and the command line share: profiles, recipes, runs, targets and published figures."""

from stlab.course import published, recorded
from stlab.course.chapter import Chapter, start
from stlab.course.recipes import Recipe, recipe
from stlab.course.runs import Run, load_run, train
from stlab.course.twins import compare_forms, time_forms

__all__ = [
    "Chapter",
    "Recipe",
    "Run",
    "compare_forms",
    "load_run",
    "published",
    "recipe",
    "recorded",
    "start",
    "time_forms",
    "train",
]
