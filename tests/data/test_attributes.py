"""Attributes and covariates are matched by name, and never look past the training period."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stlab.data import attributes, split
from stlab.errors import InvalidInput

TABLE = pd.DataFrame({"lanes": [2, 3, 4], "urban": [True, False, True]}, ["p0", "p1", "p2"])


@given(st.permutations(range(3)))
def test_rows_and_columns_may_come_in_any_order(make_series, order):
    series = make_series(np.ones((2, 3)), attributes=TABLE.iloc[order, ::-1])
    assert attributes.of(series, ["lanes", "urban"]).to_numpy().tolist() == [[2, 1], [3, 0], [4, 1]]


def test_numbers_in_the_index_match_the_same_names_as_text(make_series):
    series = make_series(np.ones((2, 3)), places=("7", "8", "9"), attributes=TABLE.set_axis([9, 8, 7]))
    assert attributes.of(series)["lanes"].tolist() == [4, 3, 2]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (TABLE.reset_index(drop=True), "no attributes for 3 place.*'p0'"),
        (TABLE.set_axis(["p0", "p1", "p1"]), "no attributes for 1 place.*'p2'"),
        (TABLE.assign(lanes=[2, None, 4]), "'lanes' of 'p1' is missing"),
        (TABLE.assign(lanes=pd.array([2, None, 4], dtype="Int64")), "'lanes' of 'p1' is missing"),
        (TABLE.assign(lanes=[2, 3, np.inf]), "'lanes' of 'p2' is missing or infinite"),
        (TABLE.assign(kind=list("abc")), "'kind' is not a number"),
        (TABLE.set_axis(["lanes", "lanes"], axis=1), "more than one attribute called 'lanes'"),
        (np.eye(3), "must be a DataFrame"),
        (TABLE[[]], "no columns"),
    ],
)
def test_a_bad_table_is_refused_by_name(make_series, table, cause):
    with pytest.raises(InvalidInput, match=cause):
        attributes.of(make_series(np.ones((2, 3)), attributes=table))


def test_neighbours_are_by_road_towards_the_place(make_series):
    one_way = np.array([[0, 2, np.inf], [np.inf, 0, 5], [np.inf, np.inf, 0]])
    table = attributes.neighbours(make_series(np.ones((2, 3)), distances=one_way), 2)
    assert table.to_numpy().tolist() == [[7, 7], [2, 7], [5, 7]]
    with pytest.raises(InvalidInput, match="neither distances nor coordinates"):
        attributes.neighbours(make_series(np.ones((2, 3))))


def test_statistics_by_hand_with_a_constant_and_a_dead_place(make_series):
    day_and_night = np.repeat([1.0, 5.0], 12)
    table = attributes.of(make_series(np.column_stack([day_and_night, np.zeros(24), np.full(24, np.nan)]), step="1h"))
    np.testing.assert_allclose(table.loc["p0"], [np.arcsinh(3), np.arcsinh(2), -1, -1, -1, 1, 1, 1])
    np.testing.assert_allclose(table.loc["p1"], 0)
    np.testing.assert_allclose(table.loc["p2"], table.loc["p0"] / 2)


def test_a_grid_without_coordinates_has_rows_and_columns(make_series):
    table = attributes.position(make_series(np.ones((2, 6)), grid=(2, 3)))
    assert table.loc["p5"].to_dict() == {"row": 1, "column": 2}


def test_covariates_are_the_past_only_scaled_by_the_training_period(make_series):
    wind = np.array([1, 3, 1, 3, 1, 3, np.nan, 50, 60, 70, 80, 90])
    series = make_series(np.ones((12, 2)), covariates=pd.DataFrame({"rain": 0, "wind": wind}))
    train, val, _ = split(series, (0.5, 0.3, 0.2), history=2, horizon=1, covariates=["wind"])
    assert train.inputs().covariates[0, :, :, 0].tolist() == [[-1, -1], [1, 1]]
    assert val.inputs().covariates[:2, :, 0, 0].tolist() == [[1, 0], [0, 48]]


def test_covariates_of_each_place_are_found_by_name(make_series):
    table = pd.DataFrame({("wind", "p1"): np.full(12, 3), ("wind", "p0"): 1})
    series = make_series(np.ones((12, 2)), covariates=table)
    options = {"history": 2, "horizon": 1, "covariates": ["wind"]}
    assert split(series, **options).test.inputs().covariates[0, 0, :, 0].tolist() == [-1, 1]
    for bad, cause in [
        (table.iloc[:, :1], "no covariate column.*p0"),
        (table.astype(str) + " knots", "must be numbers"),
        (table.iloc[:, [0, 1, 1]], "same name"),
        (None, r"lacks the covariates \['wind'\]"),
    ]:
        with pytest.raises(InvalidInput, match=cause):
            split(replace(series, covariates=bad), **options)
