"""The functions that chapter 7 writes by hand, against closed forms."""

import pytest
import torch

from stlab.course.lessons.targets import judge
from stlab.course.lessons.textbook import load_textbook


@pytest.fixture(scope="module")
def book(root):
    yield load_textbook(root / "notebooks/07_your_own_data.ipynb")
    torch.set_printoptions(profile="default")


def test_the_bootstrap_has_the_standard_error_of_the_blocks_and_not_of_the_windows(book):
    torch.manual_seed(0)
    block_means = torch.randn(25)
    differences = block_means.repeat_interleave(10)[:, None].repeat(1, 2)
    differences[:, 1] = torch.nan
    means = book.block_bootstrap(differences, 25)
    assert means.mean().item() == pytest.approx(block_means.mean().item(), abs=0.02)
    assert means.std().item() == pytest.approx(block_means.std(correction=0).item() / 5, rel=0.06)


@pytest.mark.parametrize("growth", [1, 2])
def test_the_coverage_targets_are_missed_when_the_errors_grow(book, growth):
    torch.manual_seed(0)
    coverage = book.coverage_of([torch.rand(20_000)], [growth * torch.rand(20_000)], 0.9)
    assert coverage == pytest.approx(0.9 / growth, abs=0.01)

    measured = {
        "best network: MAE / last value's": 0.5,
        "graph-linear: MAE / last value's": 0.5,
        "coverage on the test period": coverage,
        "shuffled: distance from the level": abs(coverage - 0.9),
    }
    verdicts = judge("07_your_own_data", "laptop", measured).verdict
    assert (verdicts == "MISSED").sum() == (0 if growth == 1 else 2)
