"""Every loader, on small files in the documented layouts that are served on loopback."""

import io
import runpy
import zipfile
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from stlab import datasets
from stlab.errors import DataUnavailable, InvalidInput

VALUES = np.array([[10, 20, 30], [11, 0, 31], [12, 22, 32], [13, 23, 33]], dtype=float)
STAMPS = pd.DatetimeIndex(["2017-03-12 01:50", "2017-03-12 01:55", "2017-03-12 03:00", "2017-03-12 03:05"])


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def npz(channels):
    return written(lambda f: np.savez(f, data=np.stack([VALUES + 100 * c for c in range(channels)], axis=-1)))


def legacy_hdf(group, ids):
    def write(buffer):
        with h5py.File(buffer, "w") as file:
            file[f"{group}/axis0"] = file[f"{group}/block0_items"] = ids
            file[f"{group}/axis1"] = STAMPS.as_unit("ns").asi8
            file[f"{group}/block0_values"] = VALUES
            file[group].attrs["pandas_type"] = np.bytes_("frame")

    return written(write)


BY_NUMBER = b"from,to,cost\r\n0,1,5.5\r\n0,1,5.5\r\n"
DISTANCES = b"9,9,0.0\n7,7,0.0\n8,8,0.0\n9,7,5.5\n7,8,20\n9,555,1.0\n"
FILES = {
    "PEMS03.npz": npz(1),
    "PEMS03.csv": b"from,to,distance\r\r\n9,7,5.5\r\r\n",
    "PEMS03.txt": b"9\r\n7\r\n8\r\n",
    **{f"PEMS0{n}.npz": npz(channels) for n, channels in ((4, 3), (7, 1), (8, 3))},
    **{f"PEMS0{n}.csv": BY_NUMBER for n in (4, 7, 8)},
    "pems08_288_62_170.mat": written(lambda f: savemat(f, {"T": VALUES[[[0, 2], [1, 3]]].astype("uint16")})),
    "metr-la.h5": legacy_hdf("df", np.array([b"9", b"7", b"8"])),
    "pems-bay.h5": legacy_hdf("speed", np.array([9, 7, 8])),
    "distances_la_2012.csv": b"from,to,cost\n" + DISTANCES,
    "distances_bay_2017.csv": DISTANCES,
    "graph_sensor_locations.csv": b"index,sensor_id,latitude,longitude\n0,7,34.7,-118\n1,8,34.8,-118\n2,9,34.9,-118\n",
    "graph_sensor_locations_bay.csv": b"7,34.7,-118\r\n8,34.8,-118\r\n9,34.9,-118\r\n",
    "los_speed.csv": pd.DataFrame(VALUES, columns=[9, 7, 8]).to_csv(index=False).encode(),
    "los_adj.csv": b"1,0.5,0\n0.5,1,0\n0,0,1\n",
}


def zipped_hdf(**members):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, arrays in members.items():
                with h5py.File(content := io.BytesIO(), "w") as file:
                    file.update(arrays)
                archive.writestr(f"some folder/{name}.h5", content.getvalue())

    return written(write)


TAXIS = 1000 + np.arange(2 * 24 * 2 * 3 * 2.0).reshape(2, 24, 2, 3, 2)
TAXIS[1, 5] = 3
FILES["data.zip"] = zipped_hdf(BJ_FLOW={"data": TAXIS}, BJ_FEATURE={"embeddings": np.arange(24).reshape(2, 3, 4)})


def slots(*days, count=48):
    return np.array([f"{day}{slot:02}" for day in days for slot in range(1, count + 1)], dtype="S10")


def meteorology(buffer):
    with h5py.File(buffer, "w") as file:
        file["date"] = slots(*(f"{year}0701" for year in (2016, 2015, 2014, 2013)))
        file.update(Weather=np.eye(17)[np.arange(192) % 17], WindSpeed=np.ones(192), Temperature=np.arange(192.0))


FILES |= {"BJ_Holiday.txt": b"20130101\r\n20150701\r\n", "BJ_Meteorology.h5": written(meteorology)}
for year in range(13, 17):  # a whole day, and a day of three half hours
    span = {"date": np.r_[slots(f"20{year}0701"), slots(f"20{year}0702", count=3)]}
    span["data"] = 1000.0 * year + np.arange(51 * 12).reshape(51, 2, 2, 3)
    FILES[f"BJ{year}_M32x32_T30_InOut.zip"] = zipped_hdf(any_name=span)


@pytest.fixture
def serve(server, monkeypatch):
    def serve(name, size=(4, 3), dead=""):
        def offer(file):
            base = file.path.split("/")[1]
            return server.offer(file.path, FILES[base], ("forbidden" if base == dead else "good",))

        card = datasets.card(name)
        sources = tuple(tuple(map(offer, source)) for source in card.sources)
        monkeypatch.setitem(datasets.CATALOG, name, replace(card, sources=sources, size=size))

    return serve


@pytest.mark.parametrize(
    ("name", "start", "places"),
    [
        ("pems03", "2018-09-01", "978"),
        ("pems04", "2018-01-01", "012"),
        ("pems07", "2017-05-01", "012"),
        ("pems08", "2016-07-01", "012"),
        ("los_loop", "2012-03-01", "978"),
        ("metr_la", STAMPS[0], "978"),
        ("pems_bay", STAMPS[0], "978"),
    ],
)
def test_each_loader(serve, name, start, places):
    serve(name)
    series = datasets.load(name)
    np.testing.assert_array_equal(series.values[..., 0], VALUES)
    assert np.argwhere(~series.mask).tolist() == [[1, 1, 0]]
    assert (series.times[0], series.places) == (pd.Timestamp(start), tuple(places))
    assert series.adjacency[0, 1] > 0 == series.adjacency[0, 2]
    assert series.units == (datasets.card(name).unit,)
    if name != "los_loop":
        assert series.distances[0, 1] == 5.5
    if not name.startswith("pems0"):
        assert series.coordinates[:, 0].tolist() == [34.9, 34.7, 34.8]
    if name in ("metr_la", "pems_bay"):
        assert (series.times == STAMPS).all()
        assert series.adjacency[1, 0] == 0  # roads are directed


def test_the_taxi_grid_keeps_cells_with_their_attributes_and_masks_a_dead_feed(serve):
    serve("beijing_taxi", size=(48, 6))
    series = datasets.load("beijing_taxi")
    assert (series.grid, series.times[25], series.places[5]) == ((2, 3), pd.Timestamp("2015-02-02 01:00"), "r1c2")
    assert series.values[25, 5].tolist() == TAXIS[1, 1, 1, 2].tolist()
    assert series.attributes.loc["r1c2"].tolist() == [20, 21, 22, 23]
    assert np.flatnonzero(~series.mask.all(axis=(1, 2))).tolist() == [29]


def test_taxibj_keeps_whole_days_and_joins_the_weather_by_time(serve):
    serve("taxibj", size=(192, 6))
    series = datasets.load("taxibj")
    assert (series.grid, series.times[49]) == ((2, 3), pd.Timestamp("2014-07-01 00:30"))
    assert series.values[49, 5].tolist() == [14_017, 14_023]
    assert (series.covariates.temperature.iloc[49], series.covariates.shape[1]) == (97, 19)
    assert series.times[96].date() in series.holidays


def test_each_lake_swings_with_the_period_that_its_attributes_give():
    lakes = datasets.simulate_lakes(places=12, steps=20_000, seed=3)
    levels, facts = lakes.frame().to_numpy(), lakes.attributes
    peak = np.fft.rfftfreq(len(levels), 5)[abs(np.fft.rfft(levels, axis=0)).argmax(axis=0)]
    np.testing.assert_allclose(
        1 / peak, 2000 * facts["length (km)"] / np.sqrt(9.81 * facts["depth (m)"]) / 60, rtol=0.06
    )
    np.testing.assert_allclose(levels.std(axis=0), np.hypot(10, 4), rtol=0.02)


def test_pems08_falls_back_to_the_original_release(serve):
    serve("pems08", dead="pems08_288_62_170.mat")
    np.testing.assert_array_equal(datasets.load("pems08").values[..., 0], VALUES)


def test_the_size_on_the_card_is_checked(serve):
    serve("pems04", size=(5, 3))
    with pytest.raises(DataUnavailable, match=r"\(5, 3\), not \(4, 3\)"):
        datasets.load("pems04")


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InvalidInput, match="pems08"):
        datasets.load("pems09")


def test_the_fetch_command_goes_on_after_a_failure(serve, root, monkeypatch, capsys):
    serve("pems04", dead="PEMS04.npz")
    serve("pems07")
    monkeypatch.setattr("sys.argv", ["fetch.py", "pems04", "pems07"])
    assert runpy.run_path(root / "data_scripts" / "fetch.py")["main"]() == 1
    out, err = capsys.readouterr()
    assert "verified pems07" in out
    assert "FAILED pems04" in err


def test_the_town_is_seeded_labelled_and_has_its_rush_hours():
    town = datasets.simulate_town(minutes=30)
    assert town.series.fingerprint() == datasets.simulate_town(minutes=30).series.fingerprint()
    assert town.series.fingerprint() != datasets.simulate_town(minutes=30, seed=1).series.fingerprint()
    assert "simulated" in town.series.label
    weekdays = town.series.frame()[town.series.times.day_of_week < 5]
    peaks = weekdays.groupby(weekdays.index.hour + weekdays.index.minute / 60).mean().idxmax()
    planted = [{"homes": 7.5, "offices": 17, "nightlife": 21}[kind] for kind in town.kinds]
    assert peaks.tolist() == pytest.approx(planted, abs=0.5)
