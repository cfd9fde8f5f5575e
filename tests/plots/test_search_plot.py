"""The figure of an architecture search."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from stlab import plots
from stlab.errors import InvalidInput
from stlab.models import Wiring


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("layers", [1, 2, 4])
def test_each_curve_is_its_candidates_or_its_skips_weight_up_to_the_chosen_step(layers):
    rng = np.random.default_rng(layers)
    convolutions, skips = rng.random((5, layers, 4)), rng.random((5, layers * (layers + 1) // 2))
    selected = Wiring(("std5",) * layers)
    axes = plots.architecture_weights(convolutions, skips, steps=[0, 10, 20, 30, 40], until=20, selected=selected)

    for layer in range(layers):
        assert [line.get_label() for line in axes[layer].lines] == ["std3", "std5", "sep3", "sep5"]
        np.testing.assert_array_equal([line.get_ydata() for line in axes[layer].lines], convolutions[:3, layer].T)
    np.testing.assert_array_equal([line.get_ydata() for line in axes[layers].lines[:-1]], skips[:3].T)
    assert axes[0].get_xlim() == (0, 40)  # so that the frames of an animation share their axes
    assert f"radius {2 * layers}" in axes[-1].get_title(loc=plt.rcParams["axes.titlelocation"])


@pytest.mark.parametrize(("convolutions", "skips"), [((5, 2, 3), (5, 3)), ((5, 2, 4), (5, 1)), ((5, 4), (5, 1))])
def test_weights_of_the_wrong_shape_are_refused(convolutions, skips):
    with pytest.raises(InvalidInput, match="must have the shapes"):
        plots.architecture_weights(np.zeros(convolutions), np.zeros(skips))
