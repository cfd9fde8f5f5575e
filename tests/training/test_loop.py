import copy
from dataclasses import replace

import pytest
import torch
from torch import nn

from stlab.data import split
from stlab.errors import InvalidInput, NotFinite
from stlab.evaluation import evaluate
from stlab.models import GRU, HimNet, HimNetConfig, LastValue
from stlab.training import TrainConfig, fit


class Level(nn.Module):
    """Forecasts one learned number. `hook` may tamper with the output of each training step."""

    def __init__(self, hook=lambda call, output: output):
        super().__init__()
        self.level, self.hook, self.seen = nn.Parameter(torch.tensor(2.0)), hook, []

    def forward(self, inputs):
        output = self.level.expand_as(inputs.x)
        if not self.training:
            assert inputs.teacher is None
            return output
        self.seen.append(inputs)
        return self.hook(len(self.seen), output)


@pytest.mark.parametrize("loss", ["mae", "huber"])
def test_the_loop_equals_one_written_out_with_torchs_parts(splits, loss):
    torch.manual_seed(0)
    ours, train = GRU(splits.train.shape, 4), splits.train
    theirs = copy.deepcopy(ours)
    settings = {"lr": 0.01, "eps": 1e-3, "weight_decay": 0.1}
    config = TrainConfig(steps=4, batch_size=999, loss=loss, schedule="milestones", milestones=(2,), validate_every=4)
    fit(ours, splits, replace(config, **settings), device="cpu")

    adam = torch.optim.Adam(theirs.parameters(), **settings)
    schedule, (y, mask) = torch.optim.lr_scheduler.MultiStepLR(adam, [2]), train.targets()
    for _ in range(4):
        adam.zero_grad()
        forecast = train.scaler.inverse(theirs(train.inputs()))
        (nn.L1Loss()(forecast[mask], y[mask]) if loss == "mae" else nn.HuberLoss()(forecast, y)).backward()
        nn.utils.clip_grad_norm_(theirs.parameters(), 5)
        adam.step()
        schedule.step()
    torch.testing.assert_close(ours.state_dict(), theirs.state_dict())


def test_an_epoch_shows_each_training_window_once_and_the_next_reshuffles(splits):
    model = Level()
    fit(model, splits, TrainConfig(steps=8, batch_size=30, forcing_decay=5), device="cpu")
    hours = torch.cat([inputs.day[:, 0] * 24 + inputs.slot[:, 0] for inputs in model.seen]).view(2, -1).tolist()
    assert sorted(hours[0]) == sorted(hours[1]) == splits.train.starts.tolist()
    assert hours[0] != hours[1]
    assert model.seen[0].forcing == 5 / 6 > model.seen[-1].forcing


def test_early_stopping_restores_the_best_weights(splits):
    model = Level(lambda call, output: output if call <= 3 else 2 * output.detach() - output)  # then climbs uphill
    config = TrainConfig(steps=99, lr=0.2, betas=(0, 0.9), schedule="milestones", validate_every=1, patience=2)
    history = fit(model, splits, config)
    assert (history.status, history.step) == ("stopped early", 5)
    assert evaluate(model, splits.val).mae == history.records[2]["val_mae"] < history.records[-1]["val_mae"]


def test_an_interrupt_keeps_the_best_weights(splits, capsys):
    def interrupt(call, output):
        if call == 6:
            raise KeyboardInterrupt
        return output

    model = Level(interrupt)
    history = fit(model, splits, TrainConfig(steps=20, lr=0.1, validate_every=3))
    assert (history.status, history.step) == ("interrupted", 5)
    assert evaluate(model, splits.val).mae == history.records[0]["val_mae"]
    assert "interrupted" in capsys.readouterr().out


@pytest.mark.parametrize(
    "spoil", [lambda out: out * torch.nan, lambda out: out * torch.inf, lambda out: (out - out.detach()).sqrt()]
)
def test_a_non_finite_loss_or_gradient_stops_training_and_keeps_the_best(splits, spoil):
    model = Level(lambda call, output: spoil(output) if call == 4 else output)
    with pytest.raises(NotFinite, match="step 4"):
        fit(model, splits, TrainConfig(steps=9, lr=0.1, validate_every=2))
    assert 1 < model.level.item() < 2


def test_the_cap_stops_a_run_without_changing_its_schedule(splits, monkeypatch):
    monkeypatch.setenv("STLAB_MAX_STEPS", "3")
    history = fit(Level(), splits, TrainConfig(steps=100, lr=1, validate_every=3))
    assert (history.status, history.step, history.records[0]["lr"]) == ("capped", 3, pytest.approx(0.3))
    monkeypatch.setenv("STLAB_MAX_STEPS", "few")
    with pytest.raises(InvalidInput, match="STLAB_MAX_STEPS"):
        fit(Level(), splits, TrainConfig(steps=100))


def test_training_ignores_the_test_period_and_the_global_generator(village):
    changed = village.values.copy()
    changed[-20:] *= 50
    levels, state = [], torch.get_rng_state()
    for series in (village, replace(village, values=changed)):
        model = Level(lambda _, output: output * torch.rand(()))
        history = fit(model, split(series, history=3, horizon=3), TrainConfig(steps=9, lr=0.1), device="cpu")
        levels.append((model.level.item(), history.records))
    assert levels[0] == levels[1]
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.parametrize("key", ["level", "*vel"])
def test_lr_scale_multiplies_the_step(splits, key):
    model = Level()
    fit(model, splits, TrainConfig(steps=1, lr=0.01, schedule="milestones", lr_scale={key: 7}))
    assert model.level.item() == pytest.approx(2 - 0.07)
    with pytest.raises(InvalidInput, match="lev"):
        fit(model, splits, TrainConfig(steps=1, lr_scale={"lev": 7}))


@pytest.mark.parametrize("precision", ["bfloat16", "float16"])
def test_mixed_precision_learns_like_float32(splits, precision):
    errors = []
    for choice in ("float32", precision):
        torch.manual_seed(0)
        model = HimNet(splits.train.shape, HimNetConfig(hidden=8, spatial=2, mixed=2))
        untrained = evaluate(model, splits.val).mae
        errors.append(fit(model, splits, TrainConfig(steps=50, lr=0.02, precision=choice)).frame().val_mae.min())
    assert errors[0] != errors[1] == pytest.approx(errors[0], rel=0.1)
    assert errors[1] < 0.8 * untrained


def test_what_cannot_be_trained_says_why(splits, village):
    with pytest.raises(InvalidInput, match="no weights"):
        fit(LastValue(splits.train.shape), splits, TrainConfig(steps=1))
    with pytest.raises(InvalidInput, match="must return the shape"):
        fit(Level(lambda _, output: output[:, :1]), splits, TrainConfig(steps=1))
    blind = replace(splits.val, series=replace(village, mask=village.mask & False))
    with pytest.raises(InvalidInput, match="no observed target"):
        fit(Level(), splits._replace(val=blind), TrainConfig(steps=1))
