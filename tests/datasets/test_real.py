"""Facts about the real files. These run where STLAB_DATA has them."""

import hashlib

import numpy as np
import pytest

from stlab import datasets
from stlab.data import graphs, split
from stlab.datasets import readers
from stlab.evaluation import evaluate
from stlab.models import HistoricalInertia, LastValue


def test_pems08_values_and_windows(real_data):
    series = datasets.load("pems08")
    digest = hashlib.sha256(series.values.astype("<u2").tobytes()).hexdigest()
    assert digest == "8a7c19b49527b58c76c3b9164d22530df9b20765de2a017e59ed3b8aa1d5e929"
    assert series.adjacency.sum() == 2 * 274
    if not (real_data / "pems08" / "index.npz").exists():
        pytest.skip("needs the authors' index.npz")
    authors = np.load(real_data / "pems08" / "index.npz")
    for name, windows in split(series)._asdict().items():
        np.testing.assert_array_equal(windows.starts[:, None] + [0, 12, 24], authors[name])


@pytest.mark.parametrize(
    ("kind", "row"), [(HistoricalInertia, [34.66, 50.45, 21.63]), (LastValue, [25.28, 38.64, 15.62])]
)
def test_pems08_baselines(real_data, kind, row):
    test = split(datasets.load("pems08")).test
    scores = evaluate(kind(test.shape), test, batch_size=256)
    assert [round(value, 2) for value in (scores.mae, scores.rmse, scores.mape)] == row


def test_los_loop(real_data):
    series = datasets.load("los_loop")
    assert series.values.mean() == pytest.approx(58.891, abs=1e-3)
    assert np.count_nonzero(series.adjacency) == 2833
    assert series.coordinates[0].tolist() == [34.15497, -118.31829]


def test_the_pems_bay_graph_has_the_edges_of_dcrnns_pickle(real_data):
    if not (real_data / "pems_bay").is_dir():
        pytest.skip("needs the PEMS-BAY distances")
    links = readers.read_links(real_data / "pems_bay" / "distances_bay_2017.csv")
    lengths = graphs.link_lengths(links, sorted({link[0] for link in links}))
    assert np.count_nonzero(graphs.from_distances(lengths)) == 2694


def test_the_catalogs_checksums_fit_every_file_at_hand(real_data):
    files = {file for card in datasets.CATALOG.values() for source in card.sources for file in source}
    assert {file.fault(real_data / file.path) for file in files if (real_data / file.path).exists()} == {None}
