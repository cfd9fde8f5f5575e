import re
from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from stlab import datasets
from stlab.course import compare_forms, recipe
from stlab.data import Inputs, Shape, split
from stlab.errors import InvalidInput
from stlab.evaluation import predict
from stlab.models import MSDR, MSDRConfig, count_parameters
from stlab.models.msdr.operators import road_supports

FLOW = MSDRConfig(hidden=4, lags=3, target="level")
DEMAND = replace(FLOW, network="demand", layers=1, recent=2, rank=3)
# Our names to the reference's, applied in order.
RENAMED = {
    "flow": {
        r"operator\.weight": "Theta",
        r"operator\.bias": "Theta_bias",
        "operator.left": "E1",
        "operator.right": "E2",
    },
    "demand": {
        r"operator\.stages\.(\d)\.weight": r"Theta_\1",
        r"operator\.stages\.(\d)\.bias": r"bias_\1",
        r"operator\.scorer": "stage_w",
        r"coder\.0": "coder",
        "graphs.left": "E1",
        "graphs.right": "E2",
    },
}
CELL = {r"(coder[.\d]*)weight": r"\1W", r"(coder[.\d]*)bias$": r"\1b", "memory.relation": "R", "memory.scorer": "w"}


@pytest.fixture(params=["textbook", "fast"])
def form(request):
    return MSDR if request.param == "fast" else request.getfixturevalue("msdr_textbook").MSDR


def as_inputs(x):
    clock = torch.zeros(len(x), 2 * x.shape[1], dtype=torch.long)
    return Inputs(x, x.isfinite(), clock, clock)


def stirred(model):
    """Many first weights are zeros, which would hide most mistakes."""
    torch.manual_seed(0)
    for parameter in model.parameters():
        torch.nn.init.normal_(parameter, std=0.25)
    return model


@pytest.mark.parametrize("config", [FLOW, DEMAND], ids=["flow", "demand"])
def test_output_and_every_gradient_are_the_authors(form, config, root):
    reference = {k: torch.tensor(a) for k, a in np.load(root / f"tests/reference/msdr_{config.network}.npz").items()}
    used = set()

    def theirs(kind, name):
        if name in ("graphs.coupling", "graphs.shift"):
            keys = [f"{kind}.{'P' if name.endswith('coupling') else 'p'}_{stage}" for stage in (1, 2)]
            used.update(keys)
            return torch.stack([reference[key] for key in keys])
        for ours, other in (RENAMED[config.network] | CELL | {"readout": "out"}).items():
            name = re.sub(ours, other, name)
        used.add(f"{kind}.{name}")
        return reference[f"{kind}.{name}"].T if name in ("lift.weight", "out.weight") else reference[f"{kind}.{name}"]

    adjacency = reference["adjacency"].numpy() if config is FLOW else None
    model = form(Shape(5, reference["x"].shape[-1]), config, adjacency).double()
    model.load_state_dict({name: theirs("weight", name) for name, _ in model.named_parameters()}, strict=False)
    output = model(as_inputs(reference["x"]))
    (output * reference["probe"]).sum().backward()

    torch.testing.assert_close(output, reference["output"], atol=1e-9, rtol=0)
    for name, parameter in model.named_parameters():
        torch.testing.assert_close(parameter.grad, theirs("grad", name), atol=1e-9, rtol=0)
    assert used == {name for name in reference if name.startswith(("weight.", "grad."))}


@pytest.mark.parametrize(
    ("data", "channels", "count"),
    [("pems08", 1, 422_629), ("pems03", 1, 1_001_381), ("nyc_bike", 2, 971_674), ("nyc_taxi", 2, 392_666)],
)
def test_parameter_counts_are_the_authors_less_four_constants_that_cancel(form, data, channels, count):
    places, config = datasets.card(data).size[1], MSDRConfig(**recipe("msdr", data, "paper").options)
    assert count_parameters(form(Shape(places, channels), config, np.eye(places))) == count - 4


@given(
    config=st.builds(
        MSDRConfig,
        network=st.sampled_from(["plain", "flow", "demand"]),
        relation=st.sampled_from(["simple", "data", "explicit"]),
        attention=st.sampled_from(["place", "graph"]),
        target=st.sampled_from(["level", "change", "relative"]),
        place_bias=st.booleans(),
        hidden=st.integers(1, 4),
        layers=st.integers(1, 2),
        lags=st.integers(1, 6),  # up to twice the history
        recent=st.integers(1, 4),
        rank=st.integers(1, 6),
    ),
    horizon=st.integers(1, 3),
    symmetric=st.booleans(),
)
def test_the_two_forms_agree_on_weighted_directed_graphs_with_an_isolated_place(
    msdr_textbook, village, config, horizon, symmetric
):
    train = split(village, history=3, horizon=horizon).train
    graph = np.random.default_rng(0).random((4, 4)) * (np.arange(4) > 0) * (np.arange(4) > 0)[:, None]
    config = replace(config, rank=0) if config.network == "flow" and config.rank == 1 else config
    graph = graph + graph.T if symmetric else graph
    fast = stirred(MSDR(train.shape, config, graph).prepare(train))
    slow = msdr_textbook.MSDR(train.shape, config, graph)
    slow.load_state_dict(fast.state_dict())
    assert compare_forms(slow, fast, train[28:33].inputs()).max() < 1e-9


@pytest.mark.parametrize(
    ("relation", "table", "expected"),
    [
        # With h = (1, 0) at lag 1 and (0, 2) at lag 2, and even attention, the mix is (0.5, 1) + the mean relation.
        ("simple", [[[2, 0]], [[0, 4]]], [1.5, 3]),
        ("data", [[[2, 0], [9, 9]], [[9, 9], [0, 6]]], [1.5, 4]),
    ],
)
def test_the_cell_by_hand(relation, table, expected):
    config = MSDRConfig(network="plain", hidden=2, lags=2, relation=relation, attention="place", target="level")
    cell = MSDR(Shape(1), config).encoder[0].requires_grad_(False)
    cell.memory.relation.copy_(torch.tensor(table))
    cell.memory.scorer.zero_()
    past = [torch.tensor([[[0.0, 2]]]), torch.tensor([[[1.0, 0]]])]
    assert cell([torch.zeros(1, 1, 1)], past, None)[0][0].flatten().tolist() == expected


def test_a_directed_edge_carries_its_share_of_the_senders_weight():
    supports = road_supports(torch.tensor([[0, 3.0, 1], [0, 0, 0], [0, 0, 0]]))
    assert supports.tolist() == [[[0, 0, 0], [0.75, 0, 0], [0.25, 0, 0]], [[0, 1, 1], [0, 0, 0], [0, 0, 0]]]


@pytest.mark.parametrize("attention", ["place", "graph"])
def test_only_the_slides_attention_differs_between_places(attention):
    model = stirred(MSDR(Shape(5, horizon=7), replace(FLOW, attention=attention), np.eye(5)))
    cells = model.attention(as_inputs(torch.randn(2, 12, 5, 1)))
    assert [alpha.shape for alpha in cells] == [(2, steps, 5, 3) for steps in (12, 12, 7, 7)]
    for alpha in cells:
        torch.testing.assert_close(alpha.sum(-1), torch.ones(alpha.shape[:3]))
        assert (alpha.std(dim=2).max() > 1e-3) == (attention == "place")


def test_a_last_reading_of_zero_gives_way_to_the_window_then_the_time_of_day_then_the_mean(make_series):
    values = np.tile(np.array([10.0, 20, 30, 40])[:, None], (10, 5))
    values[3::4, 4] = 0  # this place is always silent at the last time of day
    values[32:36] = [[1, 1, 1, 0, 0], [2, 2, 2, 0, 0], [3, 7, 8, 0, 0], [4, 0, np.nan, 0, 0]]
    train, _, test = split(make_series(values, "6h"), history=4, horizon=1)
    model = MSDR(train.shape, MSDRConfig(network="plain", hidden=2))
    window = test[np.flatnonzero(test.starts == 32)]
    with pytest.raises(InvalidInput, match="prepare"):
        predict(model, window)
    model.prepare(train).requires_grad_(False)
    model.readout.bias.fill_(0.5)
    known = train.period.values
    expected = 1.5 * np.array([4, 7, 8, 40, known[known > 0].mean()])
    np.testing.assert_allclose(predict(model, window).flatten(), expected, rtol=1e-5)


def test_the_demand_graph_starts_as_the_likeness_of_the_training_readings(make_series):
    train = split(make_series(np.random.default_rng(0).poisson(np.arange(1, 7)[:, None], (80, 6, 2)))).train
    graphs = MSDR(train.shape, replace(DEMAND, rank=50)).prepare(train).graphs()
    # With fewer places than descriptors, the SVD only rotates, so the distances are those of the series themselves.
    columns = ((train.period.values - train.scaler.mean) / train.scaler.std).transpose(1, 0, 2).reshape(6, -1)
    distances = cdist(columns, columns)
    likeness = np.exp(-distances / distances.var()) - np.eye(6)
    np.testing.assert_allclose(graphs.detach(), [likeness / likeness.sum(1, keepdims=True)] * 3, atol=1e-5)


@pytest.mark.parametrize("places", [1, 3])
def test_places_that_are_all_alike_still_give_a_demand_graph(make_series, places):
    train = split(make_series(np.ones((60, places)))).train
    assert predict(MSDR(train.shape, DEMAND).prepare(train), train).isfinite().all()


def test_what_cannot_work_is_refused_with_its_cause(make_series):
    with pytest.raises(InvalidInput, match="cannot forecast 13 steps from 12"):
        MSDR(Shape(3, horizon=13), DEMAND)
    with pytest.raises(InvalidInput, match="needs a graph.*msdr-demand"):
        MSDR(Shape(3), FLOW)
    with pytest.raises(InvalidInput, match="not negative"):
        MSDR(Shape(3), FLOW, -np.eye(3))
    train = split(make_series(np.arange(-5, 55))).train
    with pytest.raises(InvalidInput, match="needs positive readings"):
        MSDR(train.shape, MSDRConfig(), np.eye(1)).prepare(train)
    for bad in ({"lags": 0}, {"relation": "e"}, {"sparsity": 0.1}, {"network": "demand", "rank": 0}):
        with pytest.raises(InvalidInput, match=list(bad)[-1]):
            MSDRConfig(**bad)


@pytest.mark.parametrize("config", [FLOW, DEMAND], ids=["flow", "demand"])
@pytest.mark.parametrize("recompute", [False, True])
def test_half_precision_gives_nearly_the_same_gradients(config, recompute):
    model = stirred(MSDR(Shape(5, history=3, horizon=2), config, np.eye(5)))
    inputs = as_inputs(torch.randn(2, 3, 5, 1))

    def gradient(half):
        with torch.autocast("cpu", enabled=half):
            loss = model(inputs).float().square().mean()
        return torch.cat([part.flatten() for part in torch.autograd.grad(loss, list(model.parameters()))])

    expected = gradient(False)
    model.recompute = recompute
    assert (gradient(True) - expected).norm() < 0.1 * expected.norm()


def test_a_loss_can_read_the_attention_weights():
    model = stirred(MSDR(Shape(3, history=3, horizon=2), FLOW, np.eye(3))).double()
    x = torch.randn(1, 3, 3, 1, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda x: model.attention(as_inputs(x))[-1], x)


def test_loaded_roads_may_be_directed_where_the_first_were_not():
    directed = stirred(MSDR(Shape(3), FLOW, np.triu(np.ones((3, 3)))))
    model = MSDR(Shape(3), FLOW, np.eye(3))
    inputs = as_inputs(torch.randn(2, 12, 3, 1))
    model(inputs)
    model.load_state_dict(directed.state_dict())
    assert model.undirected is None  # on a GPU, nothing else would make it look again
    torch.testing.assert_close(model(inputs), directed(inputs))
