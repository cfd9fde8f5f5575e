"""AutoST's architectures as values and as files."""

import json

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from stlab.course import read_architecture
from stlab.errors import DataUnavailable, InvalidInput
from stlab.models import Architecture, SearchTrunk, Wiring


@given(st.integers(1, 9), st.integers(0, 999), st.integers(1, 3))
def test_an_architecture_survives_json(layers, seed, trunks):
    architecture = Architecture.random(layers, seed=seed, trunks=trunks)
    assert Architecture.from_json(architecture.to_json()) == architecture


def test_random_draws_cover_the_product_of_the_choices():
    assert len({Architecture.random(2, seed=seed, input_skips=False) for seed in range(400)}) == 4**2 * 2**1
    assert len({Architecture.random(2, seed=seed) for seed in range(2000)}) == 4**2 * 2**3


def test_deriving_keeps_the_largest_candidate_and_the_positive_skips():
    trunk = SearchTrunk(1, 2)
    trunk.conv_logits.data = torch.tensor([[-3.0, -2, -1, -4], [1, 2, 0, 0]])
    trunk.skip_logits.data = torch.tensor([0, 0.01, -0.01])
    assert trunk.derive() == Wiring(("sep3", "std5"), ((0, 2),))
    trunk.skip_logits.data[0] = torch.nan
    with pytest.raises(InvalidInput, match="NaN"):
        trunk.derive()


def one(**changes):
    return json.dumps({"format": 1, "trunks": [{"convolutions": ["std3", "sep5"], "skips": [[0, 2]]} | changes]})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_in_the_usual_encodings(encoding, tmp_path):
    (tmp_path / "a.json").write_text(one(), encoding=encoding)
    assert read_architecture(tmp_path / "a.json") == Architecture([Wiring(("std3", "sep5"), ((0, 2),))])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must be JSON"),
        (one()[:-3], "must be JSON"),
        ("[]", "not a list"),
        ('{"format": 2, "other": 1}', "format 2"),
        ('{"format": 1, "trunks": []}', "one or more"),
        ('{"format": 1, "trunks": [], "trunks": []}', "'trunks' appears twice"),
        (one(skip=[]), "exactly the keys"),
        (one(convolutions=["std7"]), "std7"),
        (one(convolutions=[["std3"]]), "std3"),
        (one(convolutions="std3"), "must be a list"),
        (one(skips=[[2, 1]]), r"source < target <= 2, not \[2, 1\]"),
        (one(skips=[[0, 3]]), "target <= 2"),
        (one(skips=[[0, 1.0]]), "A skip is"),
        (one(skips=[[0, 1], [0, 1]]), "more than once"),
    ],
)
def test_an_invalid_file_is_refused_with_its_name_and_the_cause(text, message, tmp_path):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InvalidInput, match=rf"a\.json: .*{message}"):
        read_architecture(tmp_path / "a.json")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(DataUnavailable, match=r"absent\.json"):
        read_architecture(tmp_path / "absent.json")
