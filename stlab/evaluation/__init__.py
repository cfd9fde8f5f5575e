"""Metrics, and the one evaluator that scores every model and baseline."""

from stlab.evaluation.evaluator import evaluate, predict, score_folds
from stlab.evaluation.metrics import Scores, score, score_table

__all__ = ["Scores", "evaluate", "predict", "score", "score_folds", "score_table"]
