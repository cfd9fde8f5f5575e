import numpy as np

from stlab import datasets


def test_each_place_repeats_itself_after_its_own_lag():
    world = datasets.simulate_echoes(seed=3)
    table = world.series.frame()
    likeness = np.array([table.corrwith(table.shift(lag)) for lag in range(1, 13)])
    assert (likeness.argmax(axis=0) + 1 == world.lags).all()
    np.testing.assert_allclose(
        likeness.max(axis=0), 0.95 / 1.25, atol=0.08
    )  # 0.95 of the signal's share of the variance
    assert np.bincount(world.lags).tolist() == [0, 0, 4, 4, 4, 4, 4]
