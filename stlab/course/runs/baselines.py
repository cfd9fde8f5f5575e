"""Scoring a run's model and the simple baselines on the same windows, or the same folds."""

from collections.abc import Iterator

import torch
from torch import Tensor, nn

from stlab.data import Folds, Splits, Targets, Windows
from stlab.evaluation import Scorecard
from stlab.evaluation.evaluator import forecast_batches
from stlab.evaluation.scorecard import Result, result_of
from stlab.models import HistoricalAverage, LastValue, SeasonalMean, fold_baselines

BATCH_SIZE = 64


def on_windows(name: str, model: nn.Module, splits: Splits, batch_size: int) -> Scorecard:
    """The baselines have the names and the scores of their own runs."""
    test = splits.test
    baselines: dict[str, nn.Module] = {"last-value": LastValue(test.shape)}
    if not test.scaler.per_place and not test.period.mask.all():
        # Here the inputs are not filled in, and the plain last value would be too easy to beat.
        baselines["last-observed"] = LastValue(test.shape, observed=True)
    baselines["historical-average"] = HistoricalAverage(test.shape)
    baselines["seasonal-mean"] = SeasonalMean(test.shape).fit(splits.train)

    results = {name: _result(model, test, batch_size)}
    for baseline_name, baseline in baselines.items():
        if baseline_name != name:
            results[baseline_name] = _result(baseline, test, BATCH_SIZE)
    return Scorecard(name, test.series.places, results)


def _result(model: nn.Module, windows: Windows, batch_size: int) -> Result:
    def batches() -> Iterator[tuple[Tensor, Targets]]:
        for batch, forecast in forecast_batches(model, windows, batch_size):
            yield forecast, batch.targets()

    return result_of(batches(), windows.scaler.negligible)


def on_folds(name: str, forecasts: Tensor, folds: Folds, negligible: Tensor | float) -> Scorecard:
    """The baselines see what each fit saw: its newest reading, and the mean of its stretch."""
    past = folds.past("none")
    all_forecasts = {name: forecasts}
    baselines = {"last-value": fold_baselines.Last, "historical-average": fold_baselines.Mean}
    with torch.no_grad():
        for baseline_name, baseline in baselines.items():
            all_forecasts[baseline_name] = baseline(past.x, past.mask).roll_out(folds.horizon)

    targets = folds.targets()
    results = {}
    for each_name, forecast in all_forecasts.items():
        results[each_name] = result_of([(forecast, targets)], negligible)
    return Scorecard(name, folds.series.places, results)
