import numpy as np
import pytest

from stlab import datasets


def test_the_rod_by_hand():
    rod = datasets.simulate_heat().values[..., 0]
    np.testing.assert_allclose(rod[:2, 13:17], [[0, 0.2, 0.8, 1], [0.04, 0.28, 0.72, 0.96]])
    assert not rod[:, [0, -1]].any()
    assert abs(rod[100:] - rod[99]).mean() == pytest.approx(0.03295, abs=5e-6)
    uneven = datasets.simulate_heat(uneven=True).values
    assert abs(uneven[100:] - uneven[99]).mean() == pytest.approx(0.00943, abs=5e-6)


def test_a_regression_finds_the_network_that_was_planted():
    world = datasets.simulate_network(places=5, steps=20_000, seed=3)
    x = world.values[..., 0]
    np.testing.assert_allclose(np.linalg.lstsq(x[:-1], x[1:])[0].T, 0.35 * np.eye(5) + 0.3 * world.adjacency, atol=0.03)
    assert world.adjacency.sum(axis=1).tolist() == [2] * 5


@pytest.mark.parametrize("name", ["heat", "heat_m", "network", "epidemics", "ocean"])
def test_each_world_repeats_and_fits_its_card(name):
    series, card = datasets.load(name), datasets.card(name)
    assert (series.fingerprint(), series.step) == (datasets.load(name).fingerprint(), card.step)
    assert series.label == f"{name} (simulated)"
    assert f"{len(card.rolling.cut(series))} at the end" in str(card)
