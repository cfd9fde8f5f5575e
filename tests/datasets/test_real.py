"""Facts about the real files. These run where STLAB_DATA has them."""

import hashlib
import shutil

import numpy as np
import pandas as pd
import pytest

from stlab import datasets
from stlab.data import graphs, split, split_frames
from stlab.datasets.real import readers
from stlab.evaluation import evaluate
from stlab.models import HistoricalInertia, LastValue, SeasonalMean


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


@pytest.mark.parametrize(
    ("name", "pick_ups", "row"),
    [("nyc_bike", 3_032_913, [2.885, 1.732, 0.814]), ("nyc_taxi", 30_735_780, [9.363, 5.358, 0.970])],
)
def test_demand_sets_keep_their_zeros_and_ccrnns_split(real_data, name, pick_ups, row):
    series = datasets.load(name)
    assert (series.values[..., 0].sum(dtype=float), series.mask.all()) == (pick_ups, True)
    train, val, test = split(series, datasets.card(name).split)
    assert (len(train), len(val), len(test)) == (3001, 672, 672)
    scores = evaluate(SeasonalMean(train.shape).fit(train), test, batch_size=256)
    assert [round(value, 3) for value in (scores.rmse, scores.mae, scores.correlation)] == row


def test_the_freeways_belong_to_the_right_sensors(real_data):
    series = datasets.load("los_loop")
    roads = datasets.freeways(series)
    if roads is None:
        pytest.skip("needs sensor_freeways.csv")
    assert tuple(roads.index) == series.places
    assert tuple(roads.loc["771667"]) == ("I110", "N")
    assert len(roads.drop_duplicates()) == 16
    # The file lists the sensors in another order. Its positions must agree with the data set's.
    listed = pd.read_csv(real_data / "metr_la" / "sensor_freeways.csv", dtype={"sid": str}, index_col="sid")
    np.testing.assert_allclose(listed.loc[roads.index, ["lat", "lng"]], series.coordinates, atol=0.01)
    assert datasets.freeways(datasets.load("town")) is None


def test_los_loop_loads_without_the_freeways(real_data, tmp_path, monkeypatch):
    (tmp_path / "metr_la").mkdir()
    for path in datasets.card("los_loop").fetch():
        shutil.copy(path, tmp_path / "metr_la")
    monkeypatch.setenv("STLAB_DATA", str(tmp_path))
    assert datasets.freeways(datasets.load("los_loop")) is None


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


@pytest.mark.parametrize(("name", "tolerance"), [("heat", 1e-15), ("heat_m", 1e-5)])
def test_the_simulator_reproduces_the_heat_files_of_stnns_authors(real_data, name, tolerance):
    series = datasets.load(name)
    assert abs(series.values[..., 0] - np.loadtxt(real_data / "stnn_heat" / f"{name}.csv")).max() < tolerance
    np.testing.assert_array_equal(series.adjacency, np.loadtxt(real_data / "stnn_heat" / "heat_relations.csv"))


def test_google_flu(real_data):
    series = datasets.load("google_flu")
    assert (series.adjacency.sum(), series.frame().max().max()) == (2 * 36, 10555)
    alone = [place for place, row in zip(series.places, series.adjacency, strict=True) if not row.any()]
    assert alone == ["Australia", "Japan", "New Zealand", "South Africa"]
    assert (len(series.frame().dropna()), str(series.frame().dropna().index[0].date())) == (500, "2006-01-15")


def test_pacific_sst(real_data):
    series = datasets.load("pacific_sst")
    assert (series.grid, series.mask.all(axis=0).sum(), series.mask.any(axis=0).sum()) == ((30, 84), 2261, 2261)
    assert series.adjacency.sum() == 17_158
    latitude, longitude = series.coordinates.T
    nino = series.frame().loc[:, (abs(latitude) <= 5) & (abs(longitude - 215) <= 25)].mean(axis=1)
    assert set(nino.nlargest(3).index.strftime("%Y-%m")) == {"1997-11", "1997-12", "1983-01"}


def test_irish_wind(real_data):
    series = datasets.load("irish_wind")
    assert series.coordinates[series.places.index("VAL")].tolist() == pytest.approx([51 + 56 / 60, -10.25])
    assert (str(series.times[-1].date()), series.frame().mean().idxmax()) == ("1978-12-31", "MAL")


def test_beijing_prsa_against_the_first_line_of_a_raw_file(real_data):
    series = datasets.load("beijing_prsa")
    first = series.covariates.xs("Aotizhongxin", axis=1, level=1).iloc[0]
    assert (series.frame()["Aotizhongxin"].iloc[0], str(series.times[0])) == (4, "2013-03-01 00:00:00")
    wind = [4.4 * np.cos(np.pi / 8), -4.4 * np.sin(np.pi / 8)]  # 4.4 m/s from NNW
    assert first[["O3", "TEMP", "wind from north", "wind from east"]].tolist() == pytest.approx([77, -0.7, *wind])
    assert 1 - series.mask.mean() == pytest.approx(0.02, abs=0.002)


def test_beijing_aqi36_keeps_its_gaps(real_data):
    series = datasets.load("beijing_aqi36")
    assert 1 - series.mask.mean() == pytest.approx(0.13, abs=0.005)
    assert abs(series.coordinates - [40, 116.4]).max() < 1


def test_bikenyc_has_true_zeros_and_its_rush_hour(real_data):
    series = datasets.load("bikenyc")
    assert (series.grid, series.mask.all(), (series.values.max(axis=(0, 2)) == 0).sum()) == ((16, 8), True, 47)
    assert series.frame().sum(axis=1).groupby(series.times.hour).mean().idxmax() in (17, 18)


def test_bikenyc_frames_have_their_weather_and_the_known_last_value_score(real_data):
    series = datasets.load("bikenyc")
    test = split_frames(series, (20, 10)).test
    assert (len(test), test.shape.covariates, series.covariates.notna().all(axis=None)) == (240, 28, True)
    assert series.covariates.temperature.groupby(series.times.hour).mean().idxmax() in range(13, 17)
    assert "2014-07-04" in map(str, series.holidays)
    assert evaluate(LastValue(test.shape), test).rmse == pytest.approx(9.36, abs=0.005)
