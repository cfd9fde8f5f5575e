"""Who learns from what in a search."""

from dataclasses import replace

import pytest
import torch

from stlab import datasets
from stlab.data import split_frames
from stlab.errors import InvalidInput
from stlab.models import AutoST, AutoSTConfig
from stlab.training import TrainConfig, search

FRAMES = {"closeness": 1, "period": 0, "trend": 0}


@pytest.fixture(scope="module")
def sets():
    return split_frames(datasets.simulate_city(trip=1, size=4, days=4), **FRAMES)


def network(sets, **options):
    torch.manual_seed(0)
    return AutoST(sets.train.shape, AutoSTConfig(width=4, layers=2, **FRAMES, **options), (4, 4)).prepare(sets.train)


def changed_by(part, sets, steps=1, **training):
    """The kinds of tensor that come out otherwise when one set holds other readings."""
    windows, results = getattr(sets, part), []
    other = replace(windows, series=replace(windows.series, values=windows.series.values[::-1].copy()))
    for splits in (sets, sets._replace(**{part: other})):
        model = network(sets)
        search(model, splits, TrainConfig(steps=steps, batch_size=4, loss="mse", **training), gate_lr=0.1)
        results.append(model.state_dict())
    different = (name for name, tensor in results[0].items() if not tensor.equal(results[1][name]))
    return {"gates" if "logits" in name else "statistics" if "running" in name else "weights" for name in different}


@pytest.mark.parametrize("optimiser", ["adam", "muon"])
def test_a_validation_batch_moves_the_gates_and_nothing_else(optimiser, sets):
    assert changed_by("val", sets, optimiser=optimiser) == {"gates"}


def test_a_training_batch_reaches_the_gates_only_through_the_weights(sets):
    assert changed_by("train", sets) == {"gates", "statistics", "weights"}
    # At this rate no weight that matters moves in float32, so the gates could differ only by a direct path.
    assert "gates" not in changed_by("train", sets, steps=3, lr=1e-30)


def test_the_test_windows_reach_nothing(sets):
    assert changed_by("test", sets, steps=3) == set()


def test_the_search_is_two_adams_that_take_turns(sets):
    sets = sets._replace(train=sets.train[:4], val=sets.val[:4])
    ours, theirs = network(sets, kernel=1), network(sets, kernel=1)
    config = TrainConfig(steps=3, batch_size=4, loss="mse", lr=0.01, weight_decay=0.1, clip=1e9, schedule="milestones")
    history = search(ours, sets, config, gate_lr=0.05, device="cpu")

    gates = [p for name, p in theirs.named_parameters() if "logits" in name]
    weights = [p for name, p in theirs.named_parameters() if "logits" not in name]
    adam = {"betas": config.betas, "eps": config.eps}
    turns = [(torch.optim.Adam(weights, 0.01, weight_decay=0.1, **adam), sets.train)]
    turns += [(torch.optim.Adam(gates, 0.05, **adam), sets.val)]
    for optimiser, windows in 3 * turns:
        theirs.zero_grad()
        (theirs(windows.inputs()) - windows.scaler.transform(windows.targets().y)).square().mean().backward()
        optimiser.step()
    torch.testing.assert_close(dict(ours.named_parameters()), dict(theirs.named_parameters()), atol=1e-3, rtol=0)
    recorded = history.records[-1]["logits"]["backbone.trunk.conv_logits"]
    torch.testing.assert_close(torch.tensor(recorded), gates[0].data, atol=1e-3, rtol=0)


def test_a_network_without_gates_cannot_be_searched(sets):
    with pytest.raises(InvalidInput, match="no gates"):
        search(network(sets, trunk="fixed"), sets, TrainConfig(steps=1), gate_lr=0.1)
