"""STNN's baselines with their settings, which were chosen on the same earlier folds as STNN's."""

from typing import NamedTuple

import torch
from torch import Tensor

from stlab.course.presets.stnn import family
from stlab.data import Folds
from stlab.models.fold_baselines import Autoregression, Last, Mean, VectorMLP, VectorRNN
from stlab.training import DescentConfig, descend


class _Settings(NamedTuple):
    penalty: float  # of the autoregression, which has one lag
    pooled_lags: int
    mlp_lags: int
    decay: float
    steps: int
    lr: float


_SETTINGS = {
    "flu": _Settings(penalty=0.5, pooled_lags=25, mlp_lags=2, decay=3e-4, steps=150, lr=0.02),
    "sea": _Settings(penalty=0.3, pooled_lags=1, mlp_lags=1, decay=1e-3, steps=60, lr=0.04),
    "wind": _Settings(penalty=1e-3, pooled_lags=1, mlp_lags=2, decay=3e-4, steps=150, lr=0.02),
}
RECURRENT_LAGS = 5


def rival_forecasts(
    folds: Folds, *, seed: int = 0, device: str | torch.device = "auto"
) -> dict[str, Tensor]:
    """Fit each of STNN's baselines on every fold.

    Returns their forecasts in the data's units: (fold, horizon, place, channel).
    """
    tuned = _SETTINGS.get(family(folds.series.name), _SETTINGS["flu"])
    past = folds.past()
    x = past.x
    mask = past.mask

    # A short fold cannot support many lags.
    most_lags = max(folds.length // 4, 1)
    pooled_lags = min(tuned.pooled_lags, most_lags)
    mlp_lags = min(tuned.mlp_lags, most_lags)
    recurrent_lags = min(RECURRENT_LAGS, most_lags)

    exact = {
        "mean": Mean(x, mask),
        "last value": Last(x, mask),
        "autoregression": Autoregression(x, mask, 1, penalty=tuned.penalty),
        "pooled autoregression": Autoregression(x, mask, pooled_lags, pooled=True),
    }
    networks = {
        "MLP": VectorMLP(x, mask, mlp_lags, decay=tuned.decay, seeds=seed),
        "RNN": VectorRNN(x, mask, recurrent_lags, cell="tanh", decay=tuned.decay, seeds=seed),
        "GRU": VectorRNN(x, mask, recurrent_lags, cell="gru", decay=tuned.decay, seeds=seed),
    }
    for name, network in networks.items():
        descend(network, DescentConfig(steps=tuned.steps, lr=tuned.lr), device=device, label=name)

    forecasts = {}
    for name, model in (exact | networks).items():
        forecasts[name] = past.inverse(model.roll_out(folds.horizon))
    return forecasts
