import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from stlab.data import graphs
from stlab.errors import InvalidInput

INF = np.inf


def test_edges_directed_and_not_with_a_repeat_and_an_island():
    edges = [("a", "b"), ("a", "b")]
    assert graphs.from_edges(edges, "abc", directed=True).tolist() == [[0, 1, 0], [0, 0, 0], [0, 0, 0]]
    assert graphs.from_edges(edges, "abc").tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]


def test_a_link_of_length_zero_is_still_a_link():
    lengths = graphs.link_lengths([("a", "b", 0), ("b", "c", 3), ("b", "c", 5)], "abcd")
    assert graphs.path_lengths(lengths)[2].tolist() == [3, 3, 0, INF]
    assert graphs.path_lengths(lengths, directed=True)[2].tolist() == [INF, INF, 0, INF]


def test_the_gaussian_kernel_by_hand():
    distances = np.array([[0, 1, INF], [2, 0, INF], [INF, INF, 0]])
    assert graphs.from_distances(distances, width=1) == pytest.approx(
        np.array([[1, 1 / np.e, 0], [0, 1, 0], [0, 0, 1]])
    )
    assert graphs.from_distances(distances)[0, 1] == pytest.approx(np.exp(-1 / 0.64))  # the variance of 0, 1, 2, 0, 0


def test_coordinates():
    assert graphs.great_circle(np.array([[0, 0], [90, 0]]))[0, 1] == pytest.approx(10_007.5, abs=0.1)
    across_the_date_line = np.array([[0, 179], [0, -179], [0, 170]])
    assert graphs.from_coordinates(across_the_date_line, neighbours=1).tolist() == [[0, 1, 0], [1, 0, 0], [1, 0, 0]]


def test_a_grid_does_not_wrap():
    assert np.flatnonzero(graphs.from_grid(2, 3)[2]).tolist() == [1, 5]
    assert np.flatnonzero(graphs.from_grid(2, 3, diagonals=True)[2]).tolist() == [1, 4, 5]


@given(arrays(float, (5, 5), elements=st.sampled_from([0, 0, 0.1, 3])))
def test_random_walk_rows_sum_to_one_unless_isolated(adjacency):
    walk = graphs.random_walk(adjacency)
    assert walk.sum(axis=1) == pytest.approx(adjacency.any(axis=1).astype(float))
    assert ((walk > 0) == (adjacency > 0)).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: graphs.from_edges([("a", "z")], "ab"), "'z', which is not a place"),
        (lambda: graphs.link_lengths([("a", "b", np.nan)], "ab"), "length nan"),
        (lambda: graphs.from_distances(np.zeros((2, 2))), "width"),
        (lambda: graphs.from_distances(-np.ones((2, 2))), "negative"),
        (lambda: graphs.great_circle(np.array([[-118.0, 34.0]])), "in that order"),
        (lambda: graphs.random_walk(np.array([[0, INF], [1, 0]])), r"entry \(0, 1\)"),
        (lambda: graphs.random_walk(np.ones((2, 3))), "shape"),
    ],
)
def test_bad_graphs_are_refused(call, cause):
    with pytest.raises(InvalidInput, match=cause):
        call()


def test_correlations_are_pandas_pairwise_ones():
    rng = np.random.default_rng(0)
    values = 1e4 + rng.normal(size=(60, 1)) * rng.normal(size=7) + rng.normal(size=(60, 7))
    values[rng.random(values.shape) < 0.3], values[:, 5], values[2:, 6] = np.nan, 0.1, np.nan
    oracle = pd.DataFrame(values).corr(min_periods=3).fillna(0).clip(lower=0).to_numpy() * (1 - np.eye(7))
    oracle[5], oracle[:, 5] = 0, 0
    every, two = (
        graphs.from_correlations(values[..., None], ~np.isnan(values[..., None]), neighbours=n) for n in (9, 2)
    )
    np.testing.assert_allclose(every, oracle, atol=1e-9)
    np.testing.assert_allclose(np.sort(two)[:, -3:], np.sort(oracle)[:, -3:] * [0, 1, 1], atol=1e-9)
