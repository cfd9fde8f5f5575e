import math

import pytest
import torch

from stlab.errors import InvalidInput
from stlab.training import TrainConfig, devices, pick_device
from stlab.training.muon import MuonWithAdam, orthogonalise
from stlab.training.state import State


def test_schedules_by_hand():
    cycle = TrainConfig(steps=100, lr=1)
    assert [cycle.learning_rate(s) for s in (0, 9, 55, 99)] == pytest.approx([0.1, 1, 0.5, 1 / 90])
    drops = TrainConfig(steps=100, lr=1, schedule="milestones", milestones=(3, 5))
    assert [drops.learning_rate(s) for s in (2, 3, 4, 5)] == pytest.approx([1, 0.1, 0.1, 0.01])


def test_fifths_by_hand():
    drops = TrainConfig(steps=100, lr=1, schedule="fifths", milestones=(3, 5))
    assert [drops.learning_rate(s) for s in (2, 3, 5)] == pytest.approx([1, 0.2, 0.04])


def test_the_plateau_schedule_is_torchs():
    optimiser = torch.optim.SGD([torch.zeros(1)], lr=0.01)
    oracle = torch.optim.lr_scheduler.ReduceLROnPlateau(optimiser, factor=0.2, patience=5, threshold=1e-3, min_lr=1e-6)
    noise = torch.rand(120, generator=torch.Generator().manual_seed(0))
    config, losses = (
        TrainConfig(steps=1, lr=0.01, schedule="plateau"),
        (1 + 0.9 ** torch.arange(120) + noise / 9).tolist(),
    )
    for seen, loss in enumerate(losses, 1):
        oracle.step(loss)
        assert config.learning_rate(0, losses[:seen]) == pytest.approx(oracle.get_last_lr()[0])
    assert oracle.get_last_lr() == [1e-6]


def test_the_teacher_leaves_at_tau_log_tau():
    config = TrainConfig(steps=1, forcing_decay=6000)
    assert [config.forcing(s) for s in (0, 52_197, 10**9)] == pytest.approx([1, 0.5, 0], abs=1e-3)
    assert TrainConfig(steps=1).forcing(0) == 0


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("steps", 0), ("steps", 1.5), ("batch_size", -1), ("lr", math.nan), ("seed", -1), ("seed", 2**64)],
        *[("loss", "cubic"), ("precision", "int8"), ("optimiser", "sgd"), ("patience", 0), ("weight_decay", -1)],
        *[("milestones", (3,)), ("betas", (0.9, 1)), ("lr_scale", {"place": 0}), ("forcing_decay", 0)],
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(InvalidInput, match=name):
        TrainConfig(**{"steps": 10, name: value})


def test_mps_is_never_chosen_unasked(monkeypatch):
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert (pick_device().type, pick_device("mps").type) == ("cpu", "mps")


@pytest.mark.parametrize(("name", "cause"), [("gpu", "Unknown"), ("cuda:x", "Unknown"), ("cuda:99", "not available")])
def test_a_bad_device(name, cause):
    with pytest.raises(InvalidInput, match=cause):
        pick_device(name)


def test_a_device_that_disagrees_with_the_cpu_is_refused(splits):
    class Erratic(torch.nn.Module):
        noise = 0.0

        def forward(self, inputs):
            return inputs.x + self.noise * torch.randn_like(inputs.x)

    model = Erratic()
    devices.check_against_cpu(model, splits.val)
    model.noise = 0.1
    with pytest.raises(InvalidInput, match="off the CPU"):
        devices.check_against_cpu(model, splits.val)


@pytest.mark.parametrize("shape", [(6, 20), (20, 6)])
def test_orthogonalise_keeps_singular_vectors_and_evens_out_the_values(shape):
    torch.manual_seed(0)
    u, _, vt = torch.linalg.svd(torch.randn(shape), full_matrices=False)
    core = u.T @ orthogonalise(u * torch.logspace(0, -2, 6) @ vt) @ vt.T
    torch.testing.assert_close(core, core.diag().diag(), atol=1e-3, rtol=0)
    assert 0.65 < core.diag().min() <= core.diag().max() < 1.25


def test_muon_takes_a_convolution_as_a_matrix_with_a_row_per_output():
    torch.manual_seed(0)
    layer = torch.nn.Conv2d(3, 4, 3, bias=False)
    before, layer.weight.grad = layer.weight.detach().clone(), torch.randn(4, 3, 3, 3)
    expected = -0.1 * 0.2 * 27**0.5 * orthogonalise(layer.weight.grad.view(4, 27))
    State(layer, TrainConfig(steps=1, optimiser="muon", lr=0.1), torch.device("cpu")).optimiser.step()
    torch.testing.assert_close((layer.weight - before).view(4, 27), expected, atol=1e-4, rtol=0)


@pytest.mark.skipif(not hasattr(torch.optim, "Muon"), reason="needs torch 2.9")
def test_muon_follows_torchs_own_and_leaves_the_rest_to_adam():
    torch.manual_seed(0)
    ours, theirs = ([torch.zeros(12, 5, requires_grad=True), torch.zeros(5, requires_grad=True)] for _ in range(2))
    optimisers = [
        MuonWithAdam([{"params": [p], "matrix": p.ndim == 2} for p in ours], lr=0.1),
        torch.optim.Muon(theirs[:1], lr=0.1, weight_decay=0, momentum=0.9, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam(theirs[1:], lr=0.1),
    ]
    for _ in range(3):
        for one, other in zip(ours, theirs, strict=True):
            one.grad = torch.randn_like(one)
            other.grad = one.grad.clone()
        for optimiser in optimisers:
            optimiser.step()
    assert (ours[0] - theirs[0]).norm() < 0.05 * theirs[0].norm()  # torch's works in bfloat16
    assert torch.equal(ours[1], theirs[1])


def test_muonw_is_muon_after_shrinking_the_matrices_and_nothing_else():
    def stepped(**settings):
        torch.manual_seed(0)
        layer = torch.nn.Linear(5, 3)
        before = layer.weight.detach().clone()
        layer(torch.randn(8, 5)).square().sum().backward()
        State(layer, TrainConfig(steps=1, lr=0.1, **settings), torch.device("cpu")).optimiser.step()
        return before, layer

    (before, plain), (_, shrunk) = stepped(optimiser="muon"), stepped(optimiser="muonw", weight_decay=2.0)
    torch.testing.assert_close(shrunk.weight, plain.weight - 0.2 * before)
    assert torch.equal(shrunk.bias, plain.bias)
    assert not torch.allclose(stepped(optimiser="muon", weight_decay=2.0)[1].weight, shrunk.weight, atol=1e-3)


def test_muon_leaves_embeddings_to_adam():
    stepped = {}
    for optimiser in ("adam", "muon"):
        torch.manual_seed(0)
        model = torch.nn.Sequential(torch.nn.Embedding(6, 4), torch.nn.Linear(4, 3))
        model(torch.arange(5)).square().sum().backward()
        State(model, TrainConfig(steps=1, lr=0.1, optimiser=optimiser), torch.device("cpu")).optimiser.step()
        stepped[optimiser] = model
    assert torch.equal(stepped["muon"][0].weight, stepped["adam"][0].weight)
    assert not torch.allclose(stepped["muon"][1].weight, stepped["adam"][1].weight)
