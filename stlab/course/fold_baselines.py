"""STNN's rivals with their settings, which were chosen on the same earlier folds as STNN's."""

from typing import NamedTuple

import torch
from torch import Tensor

from stlab.course.fold_recipes import family
from stlab.data import Folds
from stlab.models import rivals
from stlab.training import DescentConfig, descend


class _Settings(NamedTuple):
    penalty: float  # of the autoregression, which has one lag
    pooled_lags: int
    mlp_lags: int
    decay: float
    steps: int
    lr: float


_SETTINGS = {
    "flu": _Settings(0.5, 25, 2, 3e-4, 150, 0.02),
    "sea": _Settings(0.3, 1, 1, 1e-3, 60, 0.04),
    "wind": _Settings(1e-3, 1, 2, 3e-4, 150, 0.02),
}
PIECE = 5


def rival_forecasts(folds: Folds, *, seed: int = 0, device: str | torch.device = "auto") -> dict[str, Tensor]:
    """Fit every baseline on every fold. Returns forecasts in the data's units: (fold, horizon, place, channel)."""
    tuned, past = _SETTINGS.get(family(folds.series.name), _SETTINGS["flu"]), folds.past()
    x, mask, most = past.x, past.mask, max(folds.length // 4, 1)
    exact = {
        "mean": rivals.Mean(x, mask),
        "last value": rivals.Last(x, mask),
        "autoregression": rivals.Autoregression(x, mask, 1, penalty=tuned.penalty),
        "pooled autoregression": rivals.Autoregression(x, mask, min(tuned.pooled_lags, most), pooled=True),
    }
    networks = {
        "MLP": rivals.VectorMLP(x, mask, min(tuned.mlp_lags, most), decay=tuned.decay, seeds=seed),
        "RNN": rivals.VectorRNN(x, mask, min(PIECE, most), cell="tanh", decay=tuned.decay, seeds=seed),
        "GRU": rivals.VectorRNN(x, mask, min(PIECE, most), cell="gru", decay=tuned.decay, seeds=seed),
    }
    for name, network in networks.items():
        descend(network, DescentConfig(steps=tuned.steps, lr=tuned.lr), device=device, label=name)
    return {name: past.inverse(model.roll_out(folds.horizon)) for name, model in (exact | networks).items()}
