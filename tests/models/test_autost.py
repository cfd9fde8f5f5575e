"""AutoST's networks, against published counts, torch's own layers, and the chapter's textbook form."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.nn import functional as F
from torch.testing import assert_close

from stlab import datasets
from stlab.data import Shape, split, split_frames
from stlab.errors import InvalidInput
from stlab.evaluation import predict
from stlab.models import Architecture, AutoST, AutoSTConfig, SearchTrunk, Wiring, count_parameters
from stlab.models.autost.darts import DartsTrunk
from stlab.models.autost.residual import ConvPlus
from stlab.models.autost.trunks import DerivedTrunk, MixedLayer

FRAMES_3D = {"closeness": 6, "period": 0, "trend": 2}
NAMES = ("std3", "std5", "sep3", "sep5")


@pytest.fixture(scope="module")
def city():
    return datasets.simulate_city(trip=1, size=5, days=16)


def build(series, architecture=None, **options):
    config = AutoSTConfig(**{"width": 8, "layers": 2} | options)
    train = split_frames(series, closeness=config.closeness, period=config.period, trend=config.trend).train
    torch.manual_seed(0)
    return AutoST(train.shape, config, series.grid, architecture).prepare(train), train


def shaken(model):
    torch.manual_seed(1)
    for name, tensor in model.state_dict().items():
        if name.endswith("running_var"):
            tensor.uniform_(0.5, 2)
        elif tensor.is_floating_point() and name != "limits":
            tensor.normal_(std=0.3)
    return model


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"backbone": "st-resnet"}, 924_648),
        ({"backbone": "st-resnet", "layers": 4}, 481_512),
        ({"backbone": "st-resnet", "trunk": "searched"}, 3_641_832 + 3 * (32 + 36)),
        ({}, 442_660),
        ({"without": "external"}, 419_842),
        ({"backbone": "st-3dnet", **FRAMES_3D}, 681_754),
        ({"backbone": "st-3dnet", "without": "external", **FRAMES_3D}, 658_936),
    ],
)
def test_parameter_counts_on_taxibj(options, count):
    config = AutoSTConfig(**{"trunk": "fixed"} | options)
    shape = Shape(1024, channels=2, history=sum(config.groups), horizon=1, covariates=28)
    assert count_parameters(AutoST(shape, config, (32, 32))) == count


def test_parameter_counts_of_the_parts():
    assert [count_parameters(candidate) for candidate in MixedLayer(64).values()] == [36_992, 102_528, 4_800, 5_824]
    assert count_parameters(MixedLayer(64)) == 150_144
    assert [len(SearchTrunk(1, 8, from_input).skip_logits) for from_input in (False, True)] == [28, 36]
    with torch.device("meta"):
        assert count_parameters(ConvPlus(64, (21, 12), 1).far[4]) == 32_516_064


@given(st.integers(1, 4), st.integers(0, 999), st.booleans(), st.booleans())
def test_with_gates_at_0_and_1_the_search_network_is_the_derived_one(layers, seed, input_skips, training):
    (wiring,) = Architecture.random(layers, seed=seed, input_skips=input_skips).trunks
    whole, part = shaken(SearchTrunk(3, layers, input_skips).double()), DerivedTrunk(3, wiring).double()
    assert not part.load_state_dict(whole.state_dict(), strict=False).missing_keys
    kept = torch.tensor([[name == chosen for name in NAMES] for chosen in wiring.convolutions])
    skipped = torch.tensor([position in wiring.skips for position in whole.positions], dtype=torch.bool)
    whole.conv_logits.data, whole.skip_logits.data = (torch.where(on, 1e3, -1e3).double() for on in (kept, skipped))
    x = torch.randn(2, 3, 4, 5).double()
    torch.testing.assert_close(whole.train(training)(x), part.train(training)(x))
    assert whole.derive() == wiring


def test_a_derived_trunk_is_the_sum_that_its_wiring_spells_out():
    trunk, x = shaken(DerivedTrunk(2, Wiring(("sep5", "std3"), ((0, 2), (1, 2))))), torch.randn(3, 2, 4, 4)
    one, two = trunk.layers[0].sep5, trunk.layers[1].std3
    o1 = F.conv2d(F.conv2d(x.relu(), one.spread.weight, padding=2, groups=2), one.mix.weight)
    o1 = F.batch_norm(o1, None, None, one.norm.weight, one.norm.bias, training=True)
    o2 = F.batch_norm(F.conv2d(o1.relu(), two.spread.weight, padding=1), None, None, *two.norm.parameters(), True)
    torch.testing.assert_close(trunk(x), o2 + o1 + x)


@pytest.mark.parametrize("training", [True, False])
@pytest.mark.parametrize("derived", [True, False])
@pytest.mark.parametrize("options", [{}, {"layers": 3, "kernel": 1, "period": 0}])
def test_textbook_and_fast_forms_agree(training, derived, options, city, autost_textbook):
    book = autost_textbook
    architecture = Architecture.random(3, seed=2) if derived else None
    fast, train = build(city, architecture, **options)
    config = fast.config
    trunk = book.DerivedTrunk(8, architecture.trunks[0]) if derived else book.SupernetTrunk(8, config.layers)
    slow = book.AutoST(train, config.groups, trunk, 8, config.kernel)
    zero_count = slow.zero_count.clone()
    shaken(slow).zero_count.copy_(zero_count)
    assert_close(zero_count, fast.limits[0])
    fast.limits[0] = zero_count  # the two round it differently
    slow.double().train(training)
    fast.double().train(training)

    # The two forms hold their layers in the same order. Only the fast one gathers its logits in two tensors.
    def but_logits(model):
        return {name: each for name, each in model.state_dict(keep_vars=True).items() if "logits" not in name}

    weights = dict(zip(list(but_logits(fast))[1:], list(but_logits(slow).values())[1:], strict=True))
    weights = {name: each if each.requires_grad else each.clone() for name, each in weights.items()}
    if not derived:
        weights["backbone.trunk.conv_logits"] = torch.stack([block.logits for block in trunk.conv_blocks])
        weights["backbone.trunk.skip_logits"] = torch.cat([block.logits for block in trunk.skip_blocks])

    inputs = train[:3].inputs()
    inputs = replace(inputs, x=inputs.x.double(), external=inputs.external.double())
    outputs = slow(inputs), torch.func.functional_call(fast, weights, inputs)
    assert_close(*outputs, atol=1e-9, rtol=0)
    probe = torch.randn_like(outputs[0])
    assert_close(*(torch.autograd.grad(y, list(slow.parameters()), probe) for y in outputs), atol=1e-9, rtol=0)
    assert (outputs[0] > zero_count).any()  # or all gradients would be 0


@given(st.integers(1, 4), st.integers(0, 999))
def test_the_textbook_form_discretises_as_the_fast_one_does(autost_textbook, layers, seed):
    slow, fast = autost_textbook.SupernetTrunk(1, layers), SearchTrunk(1, layers)
    torch.manual_seed(seed)
    for block in [*slow.conv_blocks, *slow.skip_blocks]:
        torch.nn.init.normal_(block.logits)
    fast.conv_logits.data, fast.skip_logits.data = (weights.logit() for weights in slow.architecture_weights())
    assert slow.discretise() == fast.derive()


@given(st.integers(0, 999))
def test_reach_is_how_far_the_gradient_goes(seed):
    (wiring,) = Architecture.random(3, seed=seed).trunks
    trunk, x = DerivedTrunk(2, wiring).eval(), torch.ones(1, 2, 15, 15, requires_grad=True)
    for parameter in trunk.parameters():
        torch.nn.init.ones_(parameter)
    trunk(x)[0, 0, 7, 7].backward()
    assert (x.grad[0, 0].nonzero() - 7).abs().max() == wiring.reach


def test_darts_with_one_operation_on_every_edge_is_that_operation():
    trunk, x = DartsTrunk(2, 2), torch.randn(2, 2, 4, 4)
    for operation, f in {
        4: lambda x: F.max_pool2d(x, 3, 1, 1),
        5: lambda x: F.avg_pool2d(x, 3, 1, 1, count_include_pad=False),
        6: lambda x: x,
        7: lambda x: 0 * x,
    }.items():
        trunk.edge_logits.data = 1e3 * F.one_hot(torch.tensor([operation] * 3), 8).float()
        torch.testing.assert_close(trunk(x), f(x) + f(f(x)))


@pytest.mark.parametrize("trunk", ["fixed", "searched"])
@pytest.mark.parametrize("options", [{}, {"backbone": "st-resnet"}, {"backbone": "st-3dnet", **FRAMES_3D}])
def test_every_frame_and_every_parameter_reaches_the_forecast(trunk, options, city):
    model, train = build(city, trunk=trunk, **options)
    inputs = train[:4].inputs()
    inputs.x.requires_grad_()
    model(inputs).square().sum().backward()
    assert (inputs.x.grad.abs().sum(dim=(0, 2, 3)) > 0).all()
    assert [name for name, parameter in model.named_parameters() if parameter.grad is None] == []


def test_only_convplus_sees_the_far_corner(city):
    def far_slope(conv_plus):
        model, train = build(city, trunk="fixed", kernel=1, conv_plus=conv_plus)
        inputs = train[:8].inputs()
        return torch.autograd.grad(model.eval()(replace(inputs, x=inputs.x.requires_grad_()))[:, :, 0].sum(), inputs.x)

    assert far_slope(0)[0][:, :, -1].abs().sum() == 0 < far_slope(1)[0][:, :, -1].abs().sum()


def test_forecasts_keep_to_the_limits_of_the_output(city):
    def extremes(series, output):
        model, train = build(series, output=output)
        model.backbone.head[2].weight.data *= 1e3
        return np.array(predict(model, train[:20]).aminmax()), train.period.values.max()

    (low, high), top = extremes(city, "relu")
    assert low == pytest.approx(0, abs=1e-4) and high > top
    assert extremes(city, "tanh")[0] == pytest.approx([0, top], abs=1e-2)
    assert extremes(replace(city, values=city.values - 30), "relu")[0][0] < -30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": 2}, "odd"),
        ({"trunk": "fixed", "layers": 3}, "two layers"),
        ({"conv_plus": 2}, "fixed trunk"),
        ({"trunk": "fixed", "conv_plus": 6}, "cannot pool a grid of 5 x 5 by 6"),
        ({"backbone": "st-3dnet"}, "no period"),
        ({"architecture": Architecture.random(2, seed=0, trunks=3)}, "3 trunks, and deepstn has 1"),
        ({"architecture": Architecture.random(2, seed=0), "trunk": "fixed"}, "takes no architecture"),
    ],
)
def test_settings_that_do_not_go_together_are_named(options, message, city):
    with pytest.raises(InvalidInput, match=message):
        build(city, **options)


def test_a_grid_or_windows_that_do_not_fit_are_named(city):
    for grid in ((4, 6), None):
        with pytest.raises(InvalidInput, match="= 25 places"):
            AutoST(split_frames(city).train.shape, AutoSTConfig(), grid)
    with pytest.raises(InvalidInput, match="split_frames"):
        AutoST(split(city).train.shape, AutoSTConfig(), city.grid)
