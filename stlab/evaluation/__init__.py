"""Metrics, the one evaluator that scores every model and baseline, comparisons and intervals."""

from stlab.evaluation.comparison import Comparison
from stlab.evaluation.copies import find_copies
from stlab.evaluation.evaluator import evaluate, predict, score_folds
from stlab.evaluation.intervals import Intervals
from stlab.evaluation.metrics import Scores, score, score_table
from stlab.evaluation.scorecard import Scorecard

__all__ = [
    "Comparison",
    "Intervals",
    "Scorecard",
    "Scores",
    "evaluate",
    "find_copies",
    "predict",
    "score",
    "score_folds",
    "score_table",
]
