from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from stlab.course import compare_forms, recipe
from stlab.course.lessons.textbook import load_textbook
from stlab.data import Inputs, Shape
from stlab.errors import InvalidInput
from stlab.models import HimNet, HimNetConfig, count_parameters
from stlab.models.himnet import network

TINY = HimNetConfig(hidden=4, time_of_day=2, day_of_week=1, spatial=3, mixed=2)
REFERENCE_NAMES = {"place": "E_s", "time_of_day": "tod_table", "day_of_week": "dow_table"}
REFERENCE_NAMES |= {"to_query.weight": "W_e", "to_query.bias": "b_e", "readout.weight": "W_o", "readout.bias": "b_o"}


@pytest.fixture(params=["chapter", "deep dive", "fast"])
def form(request, root, textbook):
    def from_the_chapter(shape, config):
        sizes = (config.hidden, config.time_of_day, config.day_of_week, config.spatial, config.mixed)
        return load_textbook(root / "notebooks" / "05_himnet.ipynb").HimNet(shape, *sizes)

    return {"chapter": from_the_chapter, "deep dive": textbook.HimNet, "fast": HimNet}[request.param]


def random_inputs(shape, batch=2):
    torch.manual_seed(0)
    x, steps = torch.randn(batch, shape.history, shape.places, shape.channels), shape.history + shape.horizon
    teacher = torch.randn(batch, shape.horizon, shape.places, shape.channels)
    slot, day = torch.randint(shape.slots_per_day, (batch, steps)), torch.randint(7, (batch, steps))
    return Inputs(x, x.isfinite(), slot, day, teacher)


def test_output_and_every_gradient_are_the_authors(form, root):
    reference = {name: torch.tensor(a) for name, a in np.load(root / "tests/reference/himnet.npz").items()}

    def theirs(kind, name):
        tensor = reference[f"{kind}.{REFERENCE_NAMES.get(name, name.replace('weight', 'P').replace('bias', 'Q'))}"]
        return tensor.T if name in ("to_query.weight", "readout.weight") else tensor

    model = form(Shape(5), TINY).double().eval()
    model.load_state_dict({name: theirs("weight", name) for name in model.state_dict()})
    x = reference["x"][..., :1]
    output = model(Inputs(x, x.isfinite(), reference["slot"], reference["day"]))
    (output * reference["probe"]).sum().backward()

    torch.testing.assert_close(output, reference["output"], atol=1e-9, rtol=0)
    assert len(list(model.parameters())) == sum(name.startswith("grad.") for name in reference)
    for name, parameter in model.named_parameters():
        torch.testing.assert_close(parameter.grad, theirs("grad", name), atol=1e-9, rtol=0)


@pytest.mark.parametrize(
    ("data", "places", "count"),
    [
        ("metr_la", 207, 1_250_937),
        ("pems_bay", 325, 1_252_825),
        ("pems03", 358, 1_253_353),
        ("pems04", 307, 1_253_661),
        ("pems07", 883, 1_261_753),
        ("pems08", 170, 2_069_573),
    ],
)
def test_parameter_counts(form, data, places, count):
    assert count_parameters(form(Shape(places), HimNetConfig(**recipe("himnet", data, "paper").options))) == count


def test_first_weights_have_the_authors_scale(form):
    torch.manual_seed(0)
    model = form(Shape(207), HimNetConfig())
    found = [p.std().item() for p in (model.spatial.gate.weight, model.decoder.candidate.weight, model.place)]
    assert found == pytest.approx([0.0102, 0.0144, (2 / 223) ** 0.5], rel=0.05)


@given(st.tuples(*[st.integers(1, 4)] * 5), st.integers(1, 3), st.sampled_from([0, 0.5, 1]), st.sampled_from([1, 1500]))
def test_the_forms_agree_at_any_size_with_any_teacher(textbook, monkeypatch, sizes, batch, forcing, chunk):
    monkeypatch.setattr(network, "CPU_WEIGHTS", chunk)
    shape = Shape(*sizes)
    inputs = replace(random_inputs(shape, batch), forcing=forcing)
    slow, fast = textbook.HimNet(shape, TINY), HimNet(shape, TINY)
    fast.load_state_dict(slow.state_dict())
    assert compare_forms(slow, fast, inputs).max() < 1e-9


@pytest.mark.parametrize(
    ("recompute", "batch", "chunks"), [(False, 16, [16]), (True, 16, [8, 8]), (True, 5, [3, 2]), (True, 1, [1])]
)
def test_off_the_cpu_the_decoder_takes_the_batch_whole_or_in_halves(monkeypatch, recompute, batch, chunks):
    model, inputs = HimNet(Shape(3), TINY), random_inputs(Shape(3), batch)
    expected = torch.autograd.grad(model(inputs).mean(), list(model.parameters()))

    monkeypatch.setattr(torch.Tensor, "is_cpu", False)
    model.recompute, decoded = recompute, []
    model.readout.register_forward_hook(lambda _, __, outputs: decoded.append(outputs.shape[1] // 3))
    loss = model(inputs).mean()
    assert decoded == chunks
    torch.testing.assert_close(torch.autograd.grad(loss, list(model.parameters())), expected)


def test_the_comparison_notices_a_difference():
    shape = Shape(3)
    assert compare_forms(HimNet(shape, TINY), HimNet(shape, TINY), random_inputs(shape))["output"] > 1e-3


def test_float32_gradients_match_float64_also_on_a_second_backward_pass():
    inputs, model = random_inputs(Shape(3)), HimNet(Shape(3), TINY)
    loss = model(inputs).sum()
    first = torch.autograd.grad(loss, list(model.parameters()), retain_graph=True)
    torch.autograd.grad(loss, model.place, retain_graph=True)  # a pass that skips some pools must leave no trace
    second = torch.autograd.grad(loss, list(model.parameters()))
    model.double()(replace(inputs, x=inputs.x.double())).sum().backward()
    for one, two, parameter in zip(first, second, model.parameters(), strict=True):
        torch.testing.assert_close(one, two)
        torch.testing.assert_close(one, parameter.grad.float(), atol=1e-4, rtol=1e-3)


def test_the_teacher_acts_in_training_only_and_never_on_its_own_step():
    model, inputs = HimNet(Shape(3), TINY), random_inputs(Shape(3))
    alone, taught = model(inputs), model(replace(inputs, forcing=1.0))
    assert torch.equal(alone[:, 0], taught[:, 0])
    assert not torch.allclose(alone[:, 1], taught[:, 1])
    assert torch.equal(alone, model.eval()(replace(inputs, forcing=1.0)))


@pytest.mark.parametrize("without", HimNetConfig.ABLATIONS)
def test_each_ablation_equals_a_whole_model_with_that_part_made_constant(without):
    kind, part = without.split("-")
    inputs = random_inputs(Shape(3))
    ablated, whole = HimNet(Shape(3), replace(TINY, without=without)), HimNet(Shape(3), TINY)
    weights = ablated.state_dict()
    constant = {
        "spatial": {"place": 1},
        "temporal": {"time_of_day": 1, "day_of_week": 1},
        "mixed": {"to_query.weight": 0, "to_query.bias": 1},
    }[kind]
    ones = {name: torch.full_like(weights[name], value) for name, value in constant.items()}
    if part == "pool":  # an ordinary matrix is a pool of k equal shares, blended by a query of ones
        ablated.load_state_dict(weights | ones)
        full = whole.state_dict()
        pooled = {
            name: w.expand_as(full[name]) / len(full[name]) for name, w in weights.items() if w.ndim < full[name].ndim
        }
        assert {name.split(".")[0] for name in pooled} == {"decoder" if kind == "mixed" else kind}
        weights |= pooled
    whole.load_state_dict(weights | ones)
    torch.testing.assert_close(ablated(inputs), whole(inputs))


def test_predict_change_starts_from_the_last_observed_reading():
    model, inputs = HimNet(Shape(2), replace(TINY, predict_change=True)), random_inputs(Shape(2), 1)
    torch.nn.init.zeros_(model.readout.weight)
    inputs.mask[0, -2:, 1] = False
    assert torch.equal(model(inputs)[0, 5], torch.stack([inputs.x[0, -1, 0], inputs.x[0, -3, 1]]))


def test_the_sine_clock_joins_midnight_to_the_slot_before_it():
    table = HimNet(Shape(2), replace(TINY, sine_clock=True)).time_of_day
    assert torch.cosine_similarity(table[0], table[[287, 72, 144]]).tolist() == pytest.approx([1, 0, -1], abs=1e-3)


def test_bad_settings_and_inputs():
    with pytest.raises(InvalidInput, match="spatial-pool"):
        HimNetConfig(without="spatial")
    with pytest.raises(InvalidInput, match="hidden"):
        HimNetConfig(hidden=0)
    with pytest.raises(InvalidInput, match="built for"):
        HimNet(Shape(3), TINY)(random_inputs(Shape(4)))
