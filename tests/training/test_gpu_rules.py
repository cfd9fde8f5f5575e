"""What a GPU asks of the training code, as far as a CPU can show it."""

import pytest
import torch
from torch import nn

from stlab.data import Scaler
from stlab.errors import InvalidInput, OutOfMemory
from stlab.models import GRU
from stlab.training import TrainConfig, devices
from stlab.training.parts import has_unused_parameters
from stlab.training.state import State

CPU = torch.device("cpu")


@pytest.fixture
def t4(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_bf16_supported", lambda including_emulation=True: including_emulation)
    return torch.device("cuda")


def test_a_gpu_that_only_emulates_bfloat16_is_told_to_use_float16(t4):
    with pytest.raises(InvalidInput, match="no bfloat16"):
        devices.autocast(t4, "bfloat16")
    with pytest.raises(OutOfMemory, match="--precision float16"), devices.explaining_memory(TrainConfig(steps=1), t4):
        raise torch.OutOfMemoryError("CUDA out of memory")


class LikeCudnn(GRU):
    def __init__(self, shape):
        super().__init__(shape, hidden=2)
        self.norm = nn.BatchNorm2d(shape.horizon)

    def forward(self, inputs):
        assert self.training, "cudnn RNN backward can only be called in training mode"
        return self.norm(super().forward(inputs))


def test_looking_for_unused_parameters_stays_in_training_mode_and_leaves_no_trace(splits):
    model = LikeCudnn(splits.train.shape)
    assert not has_unused_parameters(model, splits.train[:4], CPU)
    assert model.norm.num_batches_tracked == 0
    model.spare = nn.Parameter(torch.zeros(1))
    assert has_unused_parameters(model, splits.train[:4], CPU)


@pytest.mark.parametrize(
    ("changes", "groups"), [({}, 1), ({"lr_scale": {"readout": 0.1}}, 2), ({"optimiser": "muon"}, 2)]
)
def test_parameters_with_equal_settings_share_a_group(changes, groups, splits):
    state = State(GRU(splits.train.shape), TrainConfig(steps=1, **changes), CPU)
    assert len(state.optimiser.param_groups) == groups


def test_a_scaler_that_was_first_used_in_inference_mode_can_still_be_trained_through():
    scaler = Scaler((1.25,), (2.75,))
    with torch.inference_mode():
        scaler.inverse(torch.ones(1))
    x = torch.ones(1, requires_grad=True)
    scaler.inverse(x).backward()
    assert x.grad == 2.75
