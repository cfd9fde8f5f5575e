import pytest
import torch

from stlab.data import Inputs, Scaler, Targets
from stlab.errors import InvalidInput
from stlab.training.losses import training_loss

SCALER = Scaler((10.0,), (2.0,))


def loss(kind, forecast, scaler=SCALER, **options):
    """Four places, whose windows end in 4, in 0 after 5, in nothing but 0, and in 1. The last target is missing."""
    raw = torch.tensor([[9.0, 5, 0, 1], [4, 0, 0, 1]]).view(1, 2, 4, 1)
    inputs, y = Inputs(scaler.transform(raw), raw > -1, None, None), torch.tensor([6.0, 6, 6, 0]).view(1, 1, 4, 1)
    return training_loss(kind, forecast.view_as(y), Targets(y, y > 0), inputs, scaler, **options)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("mae", 7 / 3), ("rmse", (21 / 3) ** 0.5 / 2), ("relative", (1 / 4 + 2 / 5 + 4 / 10) / 3), ("huber", 5.5 / 3)],
)
def test_losses_by_hand(kind, expected):
    assert loss(kind, torch.tensor([7.0, 4, 10, 9])).item() == pytest.approx(expected)


@pytest.mark.parametrize(("kind", "expected"), [("mae", 16 / 4), ("huber", 14 / 4)])
def test_without_the_mask_the_missing_target_counts_as_a_zero(kind, expected):
    assert loss(kind, torch.tensor([7.0, 4, 10, 9]), mask_missing=False).item() == pytest.approx(expected)


def test_a_perfect_forecast_has_a_finite_gradient():
    forecast = torch.full((4,), 6.0, requires_grad=True)
    loss("rmse", forecast).backward()
    assert not forecast.grad.any()


def test_the_relative_loss_refuses_readings_that_are_not_positive():
    with pytest.raises(InvalidInput, match="needs positive readings"):
        loss("relative", torch.zeros(4), Scaler((-1.0,), (1.0,)))
