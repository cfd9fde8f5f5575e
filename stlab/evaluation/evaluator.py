"""Running a model over windows, and scoring the forecasts of folds, in the data's units."""

import operator
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import chain

import numpy as np
import torch
from torch import Tensor, nn

from stlab.data import Folds, Windows
from stlab.errors import InvalidInput, NotFinite
from stlab.evaluation.copies import find_copies
from stlab.evaluation.metrics import Scores, score


def _forecasts(model: nn.Module, windows: Windows, batch_size: int) -> Iterator[tuple[Windows, Tensor]]:
    if len(windows) == 0:
        raise InvalidInput("There are no windows to forecast.")
    device = next((tensor.device for tensor in chain(model.parameters(), model.buffers())), torch.device("cpu"))
    was_training = model.training
    model.eval()
    try:
        for batch in windows.batches(batch_size):
            with torch.no_grad():
                forecast = windows.scaler.inverse(model(batch.inputs(device)).float()).cpu()
            if not forecast.isfinite().all():
                raise NotFinite(f"The forecasts made from {batch.origins[0]} on hold NaN or infinity.")
            yield batch, forecast
    finally:
        model.train(was_training)


def predict(model: nn.Module, windows: Windows, *, batch_size: int = 16) -> Tensor:
    """Forecasts in the data's units, on the CPU: (window, horizon, place, channel)."""
    return torch.cat([forecast for _, forecast in _forecasts(model, windows, batch_size)])


def evaluate(model: nn.Module, windows: Windows, *, batch_size: int = 16, clean: bool = False) -> Scores:
    """Score `model` on every observed target of `windows`. It never sees a target.

    clean: leave out the targets that `find_copies` finds. The model's inputs stay as they are.
    """
    scored = windows.series
    if clean:
        scored = replace(scored, mask=scored.mask & ~find_copies(scored))
    parts = []
    for batch, forecast in _forecasts(model, windows, batch_size):
        truth, mask = replace(batch, series=scored).targets()
        parts.append(score(forecast, truth, mask))
    return reduce(operator.add, parts)


def score_folds(forecasts: Tensor, folds: Folds, *, scaled: bool = False) -> Scores:
    """Score (fold, horizon, place, channel) forecasts that are in the data's units, pooled over the folds.

    scaled: measure each place on the scale where its whole series runs from 0 to 1, as the STNN paper does, so that
    large and small places count alike. That scale is only a yardstick: no model sees it.
    """
    y, mask = folds.targets()
    if scaled and forecasts.shape == y.shape:
        values, observed = folds.series.values.astype(float), folds.series.mask
        low = torch.tensor(values.min(axis=0, where=observed, initial=np.inf)).nan_to_num(posinf=0)
        spread = torch.tensor(values.max(axis=0, where=observed, initial=-np.inf)) - low
        forecasts, y = ((part.cpu() - low) / spread.where(spread > 0, 1) for part in (forecasts, y))
    return score(forecasts, y, mask)
