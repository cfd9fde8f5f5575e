import numpy as np
import pytest
import torch
from sklearn.linear_model import Ridge
from torch import nn

from stlab.errors import InvalidInput
from stlab.models import fold_baselines, rivals
from stlab.training import DescentConfig, descend

X = torch.randn(2, 13, 3, 2, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
ALL = X == X


def test_the_released_alias_offers_the_same_classes():
    for name in rivals.__all__:
        assert getattr(rivals, name) is getattr(fold_baselines, name)


def test_mean_and_last_skip_missing_values():
    x = torch.tensor([[1, torch.nan], [5, 4], [torch.nan, 8]]).view(1, 3, 2, 1)
    assert fold_baselines.Mean(x, x == x).roll_out(2).flatten().tolist() == [3, 6, 3, 6]
    assert fold_baselines.Last(x, x == x).roll_out(2).flatten().tolist() == [5, 8, 5, 8]
    with pytest.raises(InvalidInput, match="no weights"):
        descend(fold_baselines.Last(x, x == x), DescentConfig(steps=1))
    with pytest.raises(InvalidInput, match="3 lags"):
        fold_baselines.Autoregression(x, x == x, 3)


@pytest.mark.parametrize("pooled", [False, True])
def test_autoregression_is_scikit_learns_ridge(pooled):
    windows = np.lib.stride_tricks.sliding_window_view(X[1].flatten(1).numpy(), 3, axis=0)
    rows = windows.reshape(-1, 3) if pooled else windows[:, 3]
    ridge, known = Ridge(0.7).fit(rows[:, :2], rows[:, 2]), X[1, -2:, 1, 1].tolist()
    for _ in range(3):
        known.append(ridge.predict([known[-2:]])[0])
    ours = fold_baselines.Autoregression(X, ALL, 2, pooled=pooled, penalty=0.7).roll_out(3)
    np.testing.assert_allclose(ours[1, :, 1, 1], known[2:])


@pytest.mark.parametrize(("cell", "layer"), [("tanh", nn.RNN), ("gru", nn.GRU)])
def test_the_recurrent_baselines_are_torchs_layers(cell, layer):
    ours, theirs = (
        fold_baselines.VectorRNN(X, ALL, 4, cell=cell, hidden=5, seeds=[0, 1]),
        layer(6, 5, batch_first=True).double(),
    )
    nn.init.normal_(ours.weight_out)
    weights = {"weight_ih_l0": ours.weight_in[1].T, "weight_hh_l0": ours.weight_state[1].T}
    theirs.load_state_dict(weights | {"bias_ih_l0": ours.bias_in[1, 0], "bias_hh_l0": ours.bias_state[1, 0]})

    def forecast(pieces):
        return pieces + theirs(pieces)[0] @ ours.weight_out[1]

    series = X[1].flatten(1)
    torch.testing.assert_close(ours.roll_out(1)[1].flatten(), forecast(series[None, -4:])[0, -1])
    torch.testing.assert_close(
        ours.objective()[1], (forecast(series[:-1].view(3, 4, 6)).view(12, 6) - series[1:]).square().mean()
    )


def test_the_mlp_learns_a_rotation_despite_a_gap():
    angle = 0.7 * torch.arange(63.0)
    circle = 0.5 * torch.stack([angle.sin(), angle.cos()], dim=1).view(1, 63, 2, 1)
    mask = torch.ones(1, 60, 2, 1, dtype=torch.bool)
    mask[:, 0, 0] = False
    net = fold_baselines.VectorMLP(circle[:, :60].where(mask, torch.nan), mask, 2)
    descend(net, DescentConfig(steps=300), device="cpu")
    torch.testing.assert_close(net.roll_out(3), circle[:, 60:], atol=0.05, rtol=0)
