"""HyperST-Net against torch's own layers, explicit per-place weights, and the lessons' forms."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch import nn
from torch.testing import assert_close

from stlab import course
from stlab.course.lessons.textbook import load_textbook
from stlab.course.table import ROWS
from stlab.data import Inputs, Shape
from stlab.errors import InvalidInput
from stlab.models import HyperConv, HyperDense, HyperST, HyperSTConfig, SpatialModule, count_parameters, supports
from stlab.models.hyperst.cells import GraphGRUCell
from stlab.models.hyperst.products import chained_product

HEAD = (5, 3, 2)
SHAPE = Shape(places=6, channels=2, history=4, horizon=3)
ATTRIBUTES = np.random.default_rng(0).normal(size=(6, 3))
GRAPH = np.random.default_rng(1).random((6, 6)).round(1) * np.tri(6, k=1)


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def shaken(module):
    """With random weights everywhere, so that no scale is 1 and no bias 0."""
    for parameter in module.double().parameters():
        nn.init.normal_(parameter, std=0.5)
    return module


def randn(*shape):
    return torch.randn(shape, dtype=torch.float64)


def inputs_for(shape, batch=3):
    x, steps = randn(batch, shape.history, shape.places, shape.channels), (batch, shape.history + shape.horizon)
    return Inputs(x, x.isfinite(), torch.randint(288, steps), torch.randint(7, steps))


def build(backbone="lstm", form="scaled", attributes=ATTRIBUTES, **options):
    config = HyperSTConfig(backbone=backbone, form=form, **{"hidden": (4, 5), "trunk": (5,), "head": (3, 2)} | options)
    return HyperST(SHAPE, config, attributes, adjacency=GRAPH, grid=(2, 3)).double()


@pytest.mark.parametrize("general", [False, True])
def test_a_new_dense_layer_is_torchs_linear(general):
    layer, linear, x = HyperDense(3, 4, HEAD, general=general).double(), nn.Linear(3, 4).double(), randn(6, 2, 3)
    layer.load_state_dict({"weight": linear.weight.T, "bias": linear.bias}, strict=False)
    assert_close(layer(x, randn(6, 5)), linear(x))


def test_a_dense_layer_scales_its_inputs():
    layer = HyperDense(2, 2, (1, 1))
    weights = {
        "weight": [[1.0, 2], [3, 4]],
        "bias": [0.0, 1],
        "scales.pool": [[[1.0, -1]]],
        "shifts.pool": [[[5.0, 0]]],
    }
    weights |= {"scales.maps.0": [[[99.0]]], "shifts.maps.0": [[[99.0]]]}
    layer.load_state_dict({name: torch.tensor(value) for name, value in weights.items()}, strict=False)
    # The queries are 1, 0 and -1, so the scales are (2, 0), (1, 1) and (0, 2).
    assert layer(torch.ones(3, 1, 2), torch.tensor([[1.0], [0], [-1]]))[:, 0].tolist() == [[7, 5], [4, 7], [1, 9]]


def test_a_new_convolution_is_torchs():
    layer, conv, x = HyperConv(2, 4, HEAD).double(), nn.Conv2d(2, 4, 3, padding=1).double(), randn(3, 2, 4, 5)
    layer.load_state_dict({"weight": conv.weight.permute(2, 3, 1, 0), "bias": conv.bias}, strict=False)
    assert_close(layer(x.movedim(1, 3), randn(20, 5)), conv(x).movedim(1, 3))


@given(rows=st.integers(1, 4), columns=st.integers(1, 4))
def test_the_scaled_convolution_equals_a_kernel_for_each_cell(rows, columns):
    layer, x, embedding = shaken(HyperConv(2, 3, HEAD)), randn(2, rows, columns, 2), randn(rows * columns, 5)
    padded, y = nn.functional.pad(x, (0, 0, 1, 1, 1, 1)), layer(x, embedding)
    for cell, z in enumerate(layer.scales(embedding)[0]):
        row, column = divmod(cell, columns)
        patch, kernel = padded[:, row : row + 3, column : column + 3], layer.weight * z
        assert_close(y[:, row, column], torch.einsum("bhwi,hwio->bo", patch, kernel) + layer.bias)


@pytest.mark.parametrize("form", ["plain", "scaled", "general"])
def test_a_new_lstm_is_torchs(form):
    model, lstm, inputs = build(form=form, hidden=(4, 4)), nn.LSTM(2, 4, 2).double(), inputs_for(SHAPE)
    order = torch.arange(16).view(4, 4)[[1, 0, 3, 2]].flatten()  # torch has input, forget, proposal, output
    for cell, (w, u, b, c) in zip(model.encoder, lstm.all_weights, strict=True):
        weights = {"from_input.weight": w[order].T, "from_state.weight": u[order].T, "from_input.bias": (b + c)[order]}
        cell.load_state_dict(weights, strict=False)
    h = lstm(inputs.x.transpose(0, 1).flatten(1, 2))[0][-1]
    assert_close(model(inputs), model.readout(h).view(3, 6, 3, 2).transpose(1, 2))


def test_the_general_lstm_is_torchs_with_other_weights_at_each_place():
    model, inputs = shaken(build(form="general", hidden=(4,))), inputs_for(SHAPE)
    (cell,), embedding, forecast = model.encoder, model.spatial(), model(inputs)
    order, lstm = torch.arange(16).view(4, 4)[[1, 0, 3, 2]].flatten(), nn.LSTM(2, 4, batch_first=True).double()

    def mixed(heads, place, rows):
        queries = heads.query(embedding)[:, place]
        return torch.cat([(q @ pool).view(rows, 4) for q, pool in zip(queries, heads.pool, strict=True)], dim=1)

    for place in range(6):
        weights = {
            "weight_ih_l0": (cell.from_input.weight + mixed(cell.from_input.changes, place, 2)).T[order],
            "weight_hh_l0": (cell.from_state.weight + mixed(cell.from_state.changes, place, 4)).T[order],
            "bias_ih_l0": cell.from_input.bias[order],
            "bias_hh_l0": mixed(cell.from_input.shifts, place, 1)[0, order],
        }
        lstm.load_state_dict(weights)
        assert_close(forecast[:, :, place].flatten(1), model.readout(lstm(inputs.x[:, :, place])[0][:, -1]))


@pytest.mark.parametrize("used", [(0, 1, 2), (0, 2), (1,)])
def test_chained_products_have_the_right_derivatives_whichever_steps_are_used(used):
    def products(steps, weight):
        results = []
        for inputs in steps:
            result, weight = chained_product(inputs, weight)
            results.append(result)
        return tuple(results[step] for step in used)

    steps, weight = randn(3, 2, 2, 3).requires_grad_(), randn(2, 3, 2).requires_grad_()
    assert_close(products(steps, weight), tuple(steps[step] @ weight for step in used))
    assert torch.autograd.gradcheck(products, (steps, weight))
    assert torch.autograd.gradgradcheck(products, (steps, weight))


@pytest.mark.parametrize("form", ["scaled", "general"])
def test_a_generated_lstm_adds_up_its_weight_gradients_in_place(form):
    loss = build(form=form, hidden=(4,))(inputs_for(SHAPE)).sum()
    with torch.autograd.profiler.profile() as profile:
        loss.backward()
    assert sum(event.name == "aten::baddbmm_" for event in profile.function_events) == SHAPE.history - 1


@pytest.mark.parametrize("form", ["plain", "scaled", "general"])
def test_an_lstm_learns_alike_under_autocast(form):
    model, inputs = shaken(build(form=form, decoder=True)).float(), inputs_for(SHAPE)
    inputs = replace(inputs, x=inputs.x.float())
    expected = torch.autograd.grad(model(inputs).mean(), list(model.parameters()))
    with torch.autocast("cpu", torch.bfloat16):
        loss = model(inputs).mean()
    assert_close(torch.autograd.grad(loss, list(model.parameters())), expected, atol=0.02, rtol=0.05)


@pytest.mark.parametrize("make", [supports.diffusion, supports.chebyshev])
@pytest.mark.parametrize("scaled", [False, True])
def test_the_graph_cell_is_dcrnns_equations_with_scaled_outputs(make, scaled):
    blocks = torch.tensor(make(GRAPH))
    cell = GraphGRUCell(2, 4, HEAD, 1 + len(blocks)).double()
    x, h, embedding, z_gate, z_candidate = randn(6, 3, 2), randn(6, 3, 4), randn(6, 5), 1, 1
    if scaled:
        shaken(cell)
        z_gate, z_candidate = cell.gate_scales(embedding)[0, :, None], cell.candidate_scales(embedding)[0, :, None]

    def conv(state, of_input, of_state):
        v, matrices = torch.cat([x, state], dim=-1), torch.cat([torch.eye(6)[None], blocks])
        return torch.einsum("knm,mbi,kio->nbo", matrices, v, torch.cat([of_input, of_state], dim=1))

    r, u = (z_gate * conv(h, cell.weight_input[..., :8], cell.weight_gate) + cell.bias_gate).sigmoid().chunk(2, -1)
    c = (z_candidate * conv(r * h, cell.weight_input[..., 8:], cell.weight_candidate) + cell.bias_candidate).tanh()
    assert_close(cell.bind(embedding, blocks)(x, (h,))[0], u * h + (1 - u) * c)


def test_supports_by_hand():
    forward, twice, backward, _ = supports.diffusion(np.array([[1.0, 3], [0, 2]]))
    np.testing.assert_allclose(forward, [[0.25, 0], [0.75, 1]])
    np.testing.assert_allclose(twice, [[-0.875, 0], [1.875, 1]])
    np.testing.assert_allclose(backward, [[1, 0.6], [0, 0.4]])
    pair_and_island = np.array([[0, 2, 0], [0, 0, 0], [0, 0, 0]])
    expected = [[[0, -1, 0], [-1, 0, 0], [0, 0, 0]], np.diag([1, 1, -1])]
    np.testing.assert_allclose(supports.chebyshev(pair_and_island), expected, atol=1e-12)
    assert np.isfinite(supports.chebyshev(np.eye(3))).all()


@given(places=st.integers(2, 5), channels=st.integers(1, 3), hidden=st.integers(1, 5), history=st.integers(1, 4))
def test_textbook_and_fast_forms_agree(hyperst_textbook, places, channels, hidden, history):
    shape = Shape(places, channels, history, 2)
    table = torch.tensor(ATTRIBUTES[:places])
    textbook = shaken(hyperst_textbook.LSTMD(table, channels, shape.horizon, hidden, embedding_size=3))
    fast = HyperST(shape, HyperSTConfig(hidden=(hidden,), trunk=(32, 3), head=(8, 4)), table).double()
    inputs = inputs_for(shape)
    weights = hyperst_textbook.weights_for_stlab(textbook)
    assert weights.keys() == dict(fast.named_parameters()).keys()
    # The package rounds the attributes and their statistics to single precision.
    encoder = textbook.encoder
    buffers = {"spatial.attributes": table, "spatial.centre": encoder.mean, "spatial.gain": 1 / encoder.std}
    outputs = textbook(inputs), torch.func.functional_call(fast, (weights, buffers), inputs)
    assert_close(buffers, dict(fast.named_buffers()), atol=1e-5, rtol=1e-4)
    probe = torch.randn_like(outputs[0])
    assert_close(*outputs, atol=1e-12, rtol=0)
    assert_close(*(torch.autograd.grad(y, list(textbook.parameters()), probe) for y in outputs), atol=1e-11, rtol=0)


@pytest.fixture(scope="module")
def deep_dive(root):
    return load_textbook(root / "notebooks" / "deep_dives" / "02_hyperst.ipynb")


@pytest.mark.parametrize("form", ["textbook_form", "generate_once_form", "fast_form"])
@given(places=st.integers(2, 5), channels=st.integers(1, 3), hidden=st.integers(1, 5), history=st.integers(1, 4))
def test_the_deep_dives_forms_agree_with_the_package(deep_dive, form, places, channels, hidden, history):
    shape = Shape(places, channels, history, 2)
    model = shaken(HyperST(shape, HyperSTConfig(hidden=(hidden,), trunk=(4, 3), head=(3, 2)), ATTRIBUTES[:places]))
    inputs = inputs_for(shape)
    outputs = getattr(deep_dive, form)(model, inputs.x), model(inputs)
    probe = torch.randn_like(outputs[0])
    assert_close(*outputs, atol=1e-12, rtol=0)
    assert_close(*(torch.autograd.grad(y, list(model.parameters()), probe) for y in outputs), atol=1e-11, rtol=0)


@pytest.mark.parametrize(
    ("model", "data", "count"),
    [
        ("dcrnn", "metr_la", 372_352),
        ("gcgru", "metr_la", 223_744),
        ("hyperst-dcgru", "metr_la", 378_024),
        ("hyperst-gcgru", "metr_la", 229_416),
        ("hyperst", "metr_la", 435_165),
        ("hyperst", "beijing_taxi", 92_634),
        ("hyperst-lstm-g", "beijing_taxi", 89_238),
        ("hyperst-cnn", "beijing_taxi", 98_098),
    ],
)
@pytest.mark.parametrize("places", [4, 60])
def test_parameter_counts_do_not_depend_on_the_places(model, data, count, places):
    plan, channels, facts = course.recipe(model, data, "paper"), *((1, 6) if data == "metr_la" else (2, 989))
    shape = Shape(places, channels, plan.history, plan.horizon)
    network = plan.build(shape, np.eye(places), attributes=np.zeros((places, facts)), grid=(2, places // 2))
    assert count_parameters(network) == count


@pytest.mark.parametrize(("backbone", "form"), [tuple(row.fixed.values()) for row in ROWS if "form" in row.fixed])
def test_every_weight_is_used_and_examples_do_not_mix(backbone, form):
    model, inputs = shaken(build(backbone, form, decoder=backbone != "cnn", calendar="sine")), inputs_for(SHAPE)
    forecast = model(inputs)
    assert all(g.abs().sum() > 0 for g in torch.autograd.grad(forecast.square().sum(), list(model.parameters())))
    assert_close(model(Inputs(inputs.x[1:2], inputs.mask[1:2], inputs.slot[1:2], inputs.day[1:2])), forecast[1:2])


def test_the_decoder_is_fed_the_teacher_one_step_late():
    model, inputs = shaken(build("dcgru", decoder=True)), inputs_for(SHAPE)
    free = model(inputs)
    assert_close(model(replace(inputs, teacher=free, forcing=1.0)), free)
    wrong = free + torch.tensor([0, 1, 0]).view(3, 1, 1)
    changed = (model(replace(inputs, teacher=wrong, forcing=1.0)) - free).abs().amax(dim=(0, 2, 3)) > 1e-9
    assert changed.tolist() == [False, False, True]


@given(st.lists(st.integers(0, 5), min_size=1, max_size=8))
def test_a_place_is_forecast_alike_in_any_company(chosen):
    model, inputs = shaken(build()), inputs_for(SHAPE)
    some = replace(inputs, x=inputs.x[:, :, chosen], mask=inputs.mask[:, :, chosen])
    assert_close(model.for_places(ATTRIBUTES[chosen])(some), model(inputs)[:, :, chosen], atol=1e-5, rtol=0)


def test_units_do_not_matter_and_a_constant_attribute_is_ignored_at_new_places_too():
    table = np.column_stack([ATTRIBUTES, np.full(6, 0.1)])
    one, other = SpatialModule(table, (4,)), SpatialModule(table * [1e6, 1e-6, 3, 7] + [0, 0, 100, 0], (4,))
    other.trunk, before = one.trunk, one()
    assert_close(other(), before, atol=1e-4, rtol=0)
    one.move_to(table + [0, 0, 0, 5000])
    assert_close(one(), before)


def test_with_predict_change_a_missing_input_is_not_read():
    model, inputs = shaken(build(predict_change=True)), inputs_for(SHAPE)
    inputs.mask[:, -1, 2] = False
    assert_close(model(replace(inputs, x=inputs.x.masked_fill(~inputs.mask, -9))), model(inputs))


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: build(attributes=None), "needs attributes"),
        (lambda: build(attributes=ATTRIBUTES[:5]), "each of the 6 places"),
        (lambda: build(attributes=ATTRIBUTES * np.nan), "finite numbers"),
        (lambda: build(attributes=np.full((6, 2), "lake")), "finite numbers"),
        (lambda: build("cnn", "general"), "form of cnn"),
        (lambda: build("cnn", decoder=True), "no decoder"),
        (lambda: build(hidden=8), "width of each layer"),
        (lambda: build().for_places(ATTRIBUTES[:, :2]), "3 attributes, not 2"),
        (lambda: build("dcgru").for_places(ATTRIBUTES), "Only the LSTMs"),
        (lambda: HyperST(SHAPE, HyperSTConfig(backbone="gcgru"), ATTRIBUTES), "need a graph"),
        (lambda: HyperST(SHAPE, HyperSTConfig(backbone="cnn"), ATTRIBUTES, grid=(2, 2)), "form a grid"),
    ],
)
def test_bad_input_names_its_cause(attempt, cause):
    with pytest.raises(InvalidInput, match=cause):
        attempt()
