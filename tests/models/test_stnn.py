import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from stlab import datasets
from stlab.data import graphs
from stlab.errors import InvalidInput, NotFinite
from stlab.models import STNN, Relations, STNNConfig, count_parameters
from stlab.training import DescentConfig, descend

VARIANTS = ("fixed", "refine", "discover", "gate")
ROD = datasets.simulate_heat()
X = torch.tensor(ROD.values[None])


def noise(*shape, seed=0):
    x = torch.randn(*shape, dtype=torch.float64, generator=torch.Generator().manual_seed(seed))
    return x, x.flip(1) > -1


def relations_for(variant, adjacency, powers=1):
    return None if variant == "discover" else Relations.powers(adjacency, powers)


@pytest.mark.parametrize(("variant", "size"), [("fixed", 4104), ("refine", 4184), ("discover", 5785)])
def test_parameter_counts_on_heat(variant, size):
    x = X[:, :100]
    assert count_parameters(STNN(x, x == x, relations_for(variant, ROD.adjacency), STNNConfig(variant=variant))) == size


@pytest.mark.parametrize("variant", VARIANTS)
@given(
    st.integers(1, 3), st.integers(1, 2), st.integers(1, 3), st.sampled_from(["identity", "tanh"]), st.integers(0, 99)
)
def test_the_two_forms_agree(stnn_deep_dive, variant, latent, channels, powers, activation, seed):
    adjacency = np.random.default_rng(seed).uniform(-1, 1, (5, 5)).clip(min=0)  # directed and weighted
    adjacency[2] = adjacency[:, 2] = 0  # an island
    x, mask = noise(1, 6, 5, channels, seed=seed)
    mask[:, 0] = True
    config = STNNConfig(variant=variant, latent=latent, activation=activation, sparsity=0.3, decay=0.1)
    torch.manual_seed(seed)
    assert stnn_deep_dive.largest_difference(x, mask, relations_for(variant, adjacency, powers), config) < 1e-9


@pytest.mark.parametrize("variant", ["fixed", "refine", "discover"])
@given(st.integers(1, 3), st.integers(1, 2), st.integers(1, 3), st.booleans(), st.integers(0, 99))
def test_the_chapters_classes_agree_with_the_package(stnn_textbook, variant, latent, channels, powers, tanh, seed):
    adjacency = np.random.default_rng(seed).uniform(-1, 1, (5, 5)).clip(min=0)
    adjacency[2] = adjacency[:, 2] = 0
    x, mask = noise(1, 6, 5, channels, seed=seed)
    mask[:, 0] = True
    relations, activation = relations_for(variant, adjacency, powers), torch.nn.Tanh() if tanh else torch.nn.Identity()
    if variant == "discover":
        transition = stnn_textbook.DiscoveredTransition(5, latent, activation)
    else:
        build = stnn_textbook.RefinedTransition if variant == "refine" else stnn_textbook.Transition
        transition = build(relations.dense(), latent, activation)
    by_hand = stnn_textbook.STNN(transition, 6, 5, channels, latent).double()
    torch.manual_seed(seed)
    for parameter in by_hand.parameters():
        torch.nn.init.normal_(parameter, std=0.3)

    config = STNNConfig(variant=variant, latent=latent, activation="tanh" if tanh else "identity", dynamics_weight=0.7)
    net = STNN(x, mask, relations, config)
    net.load_state_dict(stnn_textbook.weights_for_stlab(by_hand))
    torch.testing.assert_close(net.objective()[0], stnn_textbook.stnn_loss(by_hand, x[0], mask[0], 0.7))
    torch.testing.assert_close(net.roll_out(4)[0], by_hand.forecast(4))


def test_the_objective_by_hand():
    x = torch.tensor([[1.0, 2], [3, torch.nan]]).view(1, 2, 2, 1)
    config = STNNConfig(variant="refine", dynamics_weight=0.5, sparsity=0.1, decay=0.01)
    net = STNN(x, x == x, Relations.powers(np.array([[0, 1], [0, 0]])), config)
    values = {"states": [[1, 2], [1, 0]], "theta": [1, 2], "bias": [0.5], "decoder": [2], "gamma": [-1]}
    net.load_state_dict({k: torch.tensor(v).float().view_as(net.state_dict()[k]) for k, v in values.items()})
    # Decoded 2, 2, 4 against 1, 2, 3. The rule gives (1 - 2 + 0.5, 1 + 0.5) against (2, 0).
    expected = 2 / 3 + 0.5 * (2.5**2 + 1.5**2) / 2 + 0.1 * 1 / 2 + 0.01 * (5 + 4)
    assert net.objective().item() == pytest.approx(expected)
    assert net.roll_out(1).flatten().tolist() == [5, 1]
    assert net.reconstruct().flatten().tolist() == [2, 2, 4, 0]


def test_the_true_interior_law_scores_what_the_deep_dive_says():
    net = STNN(X[:, :100], X[:, :100] >= 0, Relations.powers(ROD.adjacency))
    true = {"states": X[:, :100].permute(0, 3, 2, 1), "theta": X.new_tensor([0.6, 0.4]).view(1, 2, 1, 1)}
    net.load_state_dict(true | {"bias": torch.zeros(1, 1), "decoder": torch.ones(1, 1, 1)})
    assert (net.roll_out(100) - X[:, 100:]).abs().mean() == pytest.approx(0.00741, abs=5e-6)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("warm", [False, True])
def test_fits_on_one_axis_end_as_they_would_alone(variant, warm):
    (x, mask), relations = noise(3, 8, 4, 2), relations_for(variant, graphs.from_grid(2, 2), 2)

    def fitted(rows, seeds):
        net = STNN(x[rows], mask[rows], relations, STNNConfig(variant=variant, latent=3, warm_start=warm), seeds)
        descend(net, DescentConfig(steps=10), device="cpu")
        return net.roll_out(3)

    alone = torch.cat([fitted([i], 5 + i) for i in range(3)])
    torch.testing.assert_close(fitted([0, 1, 2], [5, 6, 7]), alone)
    assert not torch.allclose(alone[:1], fitted([0], 9))


@pytest.mark.parametrize("variant", VARIANTS)
def test_hidden_values_and_unobserved_places_change_nothing(variant):
    (x, mask), relations = noise(1, 8, 4, 1), relations_for(variant, graphs.from_grid(2, 2))
    mask[:, :, 3] = False
    one, other = (STNN(x.where(mask, v), mask, relations, STNNConfig(variant=variant)) for v in (7, torch.nan))
    other.states.data[:, :, 3] += 5
    assert one.objective() == other.objective()
    assert torch.equal(one.roll_out(3)[:, :, :3], other.roll_out(3)[:, :, :3])


def test_a_graph_without_edges_leaves_an_autoregression():
    x = 0.8 ** torch.arange(12.0).view(1, 12, 1, 1) * torch.tensor([[1.0], [-1]])
    net = STNN(x, x == x, Relations.powers(np.zeros((2, 2)), 2), STNNConfig(variant="refine", warm_start=True))
    descend(net, DescentConfig(steps=300), device="cpu")
    torch.testing.assert_close(net.roll_out(1), 0.8 * x[:, -1:], atol=1e-3, rtol=0)


def test_relations_by_hand():
    adjacency = np.random.default_rng(0).uniform(-1, 1, (6, 6)).clip(min=0)
    walk = graphs.random_walk(adjacency)
    np.testing.assert_allclose(Relations.powers(adjacency, 3).dense(), [walk, walk @ walk, walk @ walk @ walk])
    coordinates = np.array([(y, x) for y in (-2, 0, 2) for x in (178, 180, -178)], dtype=float)  # across the date line
    compass = Relations.compass(graphs.from_grid(3, 3, diagonals=True) + np.eye(9), coordinates).dense()
    heard = dict(zip(Relations.COMPASS, compass[:, 4].argmax(dim=1).tolist(), strict=True))
    assert heard == {"E": 5, "NE": 8, "N": 7, "NW": 6, "W": 3, "SW": 0, "S": 1, "SE": 2}
    assert compass.sum() == 40


def test_bad_input_is_refused():
    (x, mask), square = noise(2, 5, 4, 1), Relations.powers(graphs.from_grid(2, 2))
    cases = {
        "graph has 3 places, but the readings have 4": lambda: STNN(x, mask, Relations.powers(np.eye(3))),
        r"shape \(3, 3\), not \(3, 4\)": lambda: Relations.powers(np.ones((3, 4))),
        r"shape \(2, 2\)": lambda: Relations.compass(np.eye(3), np.zeros((2, 2))),
        "not negative": lambda: Relations.powers(-np.eye(3)),
        "needs a graph": lambda: STNN(x, mask),
        "takes no graph": lambda: STNN(x, mask, square, STNNConfig(variant="discover")),
        "at least two steps": lambda: STNN(x[:, :1], mask[:, :1], square),
        "NaN": lambda: STNN(x * torch.nan, mask, square),
        "each of the 2 fits": lambda: STNN(x, mask, square, seeds=[1, 2, 3]),
        "steps must": lambda: STNN(x, mask, square).roll_out(0),
        "has gates": lambda: STNN(x, mask, square).gates(),
        "sparsity": lambda: STNNConfig(sparsity=-1),
        "dynamics_weight": lambda: STNNConfig(dynamics_weight=0),
    }
    for message, case in cases.items():
        with pytest.raises(InvalidInput, match=message):
            case()
    with pytest.raises(NotFinite, match="step 1"):
        descend(STNN(x.float() * 1e30, mask, square), DescentConfig(steps=3), device="cpu")
