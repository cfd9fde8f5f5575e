"""The settings that save memory, and what happens without enough."""

import distributed_cases
import pytest
import torch

from stlab import course
from stlab.cli import main
from stlab.errors import InvalidInput, OutOfMemory
from stlab.models import GRU
from stlab.training import TrainConfig, fit


@pytest.mark.parametrize("case", ["gru", "himnet", "msdr"])
@pytest.mark.parametrize("parts", [2, 4, 100])
def test_accumulating_leaves_the_updates_as_they_are(case, parts):
    parted, whole = distributed_cases.outcome(case, accumulate=parts), distributed_cases.outcome(case)
    torch.testing.assert_close(parted, whole, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("case", ["himnet", "msdr"])
def test_recomputing_keeps_less_and_gives_the_same_gradients(case):
    def run(recompute):
        model, splits, _ = distributed_cases.build(case)
        model.recompute, kept = recompute, []
        with torch.autograd.graph.saved_tensors_hooks(lambda t: kept.append(t.numel()) or t, lambda t: t):
            forecast = model(splits.train.inputs())
        forecast.square().sum().backward()
        return sum(kept), {name: p.grad for name, p in model.named_parameters()}

    (all_kept, expected), (some_kept, gradients) = run(False), run(True)
    assert some_kept < 0.7 * all_kept
    torch.testing.assert_close(gradients, expected)


def test_a_model_that_cannot_recompute_says_so(splits):
    with pytest.raises(InvalidInput, match="GRU cannot recompute"):
        fit(GRU(splits.train.shape, 4), splits, TrainConfig(steps=1, recompute=True))


def test_a_run_that_ran_out_of_memory_resumes_as_the_message_advises(tmp_path, monkeypatch, capsys):
    forward, calls = GRU.forward, []

    def greedy(self, inputs):
        calls.append(self.training)
        if sum(calls) > 32 and len(inputs.x) > 8:
            torch.empty(2**60, dtype=torch.uint8)
        return forward(self, inputs)

    monkeypatch.setattr(GRU, "forward", greedy)
    command = ["train", "gru", "--data", "town", "--profile", "demo", "--steps", "36", "--out", str(tmp_path / "run")]
    assert main(command) == 1
    message = capsys.readouterr().err
    assert all(option in message for option in ("--accumulate 2", "batch size", "--recompute", "--precision"))
    assert course.load_run(tmp_path / "run").history.step == 30
    assert main([*command, "--accumulate", "2"]) == 0
    assert course.load_run(tmp_path / "run").history.status == "finished"


@pytest.mark.parametrize(
    ("raised", "explained"),
    [(torch.OutOfMemoryError("CUDA out of memory."), True), (MemoryError(), True), (RuntimeError("other"), False)],
)
def test_only_a_lack_of_memory_is_explained_and_it_keeps_its_class(splits, monkeypatch, raised, explained):
    def fail(self, inputs):
        raise raised

    monkeypatch.setattr(GRU, "forward", fail)
    with pytest.raises(type(raised)) as caught:
        fit(GRU(splits.train.shape, 4), splits, TrainConfig(steps=1))
    assert isinstance(caught.value, OutOfMemory) == explained


@pytest.mark.parametrize("model", ["stnn", "ridge"])
def test_models_without_batches_refuse_the_options(model, tmp_path, capsys):
    assert main(["train", model, "--data", "heat", "--accumulate", "2", "--out", str(tmp_path / "run")]) == 1
    assert "--accumulate does not apply" in capsys.readouterr().err
