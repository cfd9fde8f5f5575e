"""NumPy, HDF5 and NetCDF files, xarray's objects, and the formats that are only named."""

import bz2
import gzip
import io
import pickle
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

from stlab.errors import InvalidInput, StlabError
from stlab.tables import open_table, read_table

PANDAS = Path(__file__).parents[1] / "cases" / "reading" / "pandas.h5.gz"
HOURLY = {"start": "2020-01-01", "step": "1h"}
TIMES = pd.date_range("2020-01-01", periods=24, freq="h")
CUBE = np.random.default_rng(0).uniform(0, 99, (24, 6, 2)).astype("float32")
GRID = xr.Dataset(
    {
        "rain": (("time", "lat", "lon"), CUBE[..., 0].reshape(24, 2, 3), {"units": "mm"}),
        "wind": (("time", "lat", "lon"), CUBE[..., 1].reshape(24, 2, 3)),
    },
    {"time": TIMES, "lat": [51.0, 50.5], "lon": [7.0, 8.0, 9.0]},
)


def save(path, kind, **arrays):
    with path.open("w+b") as file:
        if kind == "npz":
            np.savez_compressed(file, **arrays)
        elif kind == "npy":
            np.save(file, *arrays.values())
        else:
            with h5py.File(file, "w") as store:
                store.update(arrays)
    return path


def assert_is_the_cube(series):
    assert list(series.times) == list(TIMES)
    np.testing.assert_array_equal(series.values, CUBE)


@pytest.mark.parametrize("kind", ["npy", "npz", "h5"])
@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    ("array", "axes", "grid"),
    [
        (CUBE, [], None),
        (np.asfortranarray(CUBE.astype(">f8")), [], None),
        (CUBE.transpose(1, 2, 0), ["place", "channel", "time"], None),
        (CUBE.reshape(24, 2, 3, 2).transpose(0, 3, 1, 2), ["time", "channel", "row", "column"], (2, 3)),
    ],
)
def test_an_array_reads_alike_from_every_container(tmp_path, kind, packed, array, axes, grid):
    path = save(tmp_path / "t", kind, x=array)
    if packed:
        path.write_bytes(gzip.compress(path.read_bytes()))
    series = read_table(path, axes=axes, **HOURLY)
    assert_is_the_cube(series)
    assert series.grid == grid


@pytest.mark.parametrize("kind", ["npz", "h5"])
def test_the_arrays_beside_the_readings(tmp_path, kind):
    stamps = TIMES.strftime("%Y-%m-%d %H:%M").to_numpy().astype("S")
    names = np.array(list("uvwxyz"), dtype="S")
    path = save(tmp_path / "t", kind, pick=CUBE[..., 0], drop=CUBE[..., 1], times=stamps, sensor_ids=names)
    with pytest.raises(InvalidInput, match="several arrays.*'pick' \\(24, 6\\).*--array"):
        read_table(path)
    series = read_table(path, array=["pick", "drop"])
    assert_is_the_cube(series)
    assert (series.places, series.channels) == (tuple("uvwxyz"), ("pick", "drop"))


def test_a_crowd_flow_benchmark_counts_the_slots_of_a_day_from_1(tmp_path):
    slots = np.array([f"20200101{slot:02}" for slot in range(1, 25)], dtype="S")
    series = read_table(save(tmp_path / "t", "h5", data=CUBE.swapaxes(1, 2).reshape(24, 2, 2, 3), date=slots))
    assert_is_the_cube(series)
    assert series.grid == (2, 3) and series.adjacency[0].tolist() == [0, 1, 0, 1, 0, 0]


def test_missing_values_in_an_array():
    array = np.ma.masked_equal(np.array([[1, 0], [-9999, 4], [0.1, 7]], dtype="float32"), 7)
    assert read_table(array, missing=["0", "0.1"], **HOURLY).mask.ravel().tolist() == [1, 0, 0, 1, 0, 0]
    with pytest.raises(InvalidInput, match="row 2: inf is not a finite"):
        read_table(np.array([[1, 2], [3, np.inf]]), **HOURLY)


@pytest.mark.parametrize(
    ("key", "zone"),
    [
        *[(f"fixed/{key}", None) for key in ("wide", "time_column", "indexed", "channels", "across")],
        *[(f"table/{key}", None) for key in ("wide", "text", "indexed", "categories")],
        ("fixed/berlin", "Europe/Berlin"),
        ("table/berlin", "Europe/Berlin"),
        ("fixed/utc", "UTC"),
    ],
)
def test_what_pandas_wrote(key, zone):
    series = read_table(PANDAS, array=key)
    assert series.places == ("10", "Süd", "c")
    assert (list(series.times), str(series.times.tz)) == (list(TIMES[:6].tz_localize(zone)), str(zone))
    np.testing.assert_array_equal(series.frame(), np.arange(18).reshape(6, 3))


def test_more_of_what_pandas_wrote():
    assert read_table(PANDAS, array="/fixed/numbered").places == ("7", "8", "9")
    assert read_table(PANDAS, array="fixed/series").frame()["c"].tolist() == [2, 5, 8, 11, 14, 17]
    for key, cause in [
        (None, "holds the tables.*--array"),
        ("fixed/text", "'site' as a pickle"),
        ("fixed/periods", "to_timestamp"),
        ("table/blosc", "compressed with blosc"),
    ]:
        with pytest.raises(InvalidInput, match=cause):
            read_table(PANDAS, array=key)


class Trap:
    """Unpickling this makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(tmp_path):
    trap = Trap(tmp_path / "sprung")
    (tmp_path / "t").write_bytes(pickle.dumps(trap))
    for path in (tmp_path / "t", *[save(tmp_path / kind, kind, x=np.array([trap])) for kind in ("npy", "npz")]):
        with pytest.raises(InvalidInput, match="pickle"):
            read_table(path, **HOURLY)
    assert_is_the_cube(read_table(save(tmp_path / "t", "npz", x=CUBE, times=np.array([trap] * 24)), **HOURLY))

    # The layout of the road speed benchmarks, whose times are nanoseconds, and whose step is pickled.
    with h5py.File(tmp_path / "t", "w") as file:
        group = file.create_group("df")
        group.attrs.update(pandas_type=np.bytes_("frame"), nblocks=1)
        group["axis0"] = group["block0_items"] = np.array(list("uvwxyz"), dtype="S")
        group["axis1"] = TIMES.as_unit("ns").asi8
        group["axis1"].attrs.update(kind=np.bytes_("datetime64"), freq=np.bytes_(pickle.dumps(trap, 0)))
        group["axis1"].attrs["tz"] = np.bytes_(pickle.dumps(trap, 0))
        group["block0_values"] = CUBE[..., 0]
        group["block0_values"].attrs["transposed"] = 1
    series = read_table(tmp_path / "t")
    assert list(series.times.tz_localize(None)) == list(TIMES)
    np.testing.assert_array_equal(series.frame(), CUBE[..., 0])
    assert not trap.path.exists()


def test_an_hdf5_file_cannot_read_another(tmp_path):
    (tmp_path / "other").write_bytes(bytes(range(24)))
    with h5py.File(tmp_path / "t", "w") as file:
        file.create_dataset("x", (24,), "u1", external=str(tmp_path / "other"))
    with pytest.raises(InvalidInput, match="in other files"):
        read_table(tmp_path / "t", **HOURLY)


@pytest.mark.parametrize("kind", ["npy", "npz", "h5", "pandas", "netcdf", "netcdf axis", "xarray"])
def test_the_size_is_checked_before_anything_is_loaded(tmp_path, kind):
    import h5netcdf

    source, shape = tmp_path / "t", (30_000, 10_000)
    np.lib.format.write_array_header_1_0(
        header := io.BytesIO(), {"descr": "<f4", "fortran_order": False, "shape": shape}
    )
    if kind == "npy":
        source.write_bytes(header.getvalue())
    elif kind == "npz":
        with zipfile.ZipFile(source, "w") as archive:
            archive.writestr("x.npy", header.getvalue())
    elif kind in ("h5", "pandas"):
        with h5py.File(source, "w") as file:
            file.create_dataset("df/block0_values", shape, "f4", chunks=True)
            if kind == "pandas":
                file["df"].attrs.update(pandas_type="frame", nblocks=1)
    elif kind == "xarray":
        source = xr.DataArray(np.broadcast_to(np.float32(1), shape), dims=("time", "site"))
    else:
        with h5netcdf.File(source, "w") as file:
            file.dimensions = {"time": shape[0], "site": shape[1] if kind == "netcdf" else 300_000_000}
            file.create_variable("x", ("time", "site"), "f4", chunks=(100, 100))
            file.create_variable("site", ("site",), "f4", chunks=(100,))

    tracemalloc.start()
    try:
        with pytest.raises(InvalidInput, match="The limit is 250,000,000"):
            read_table(source, **HOURLY)
        assert tracemalloc.get_traced_memory()[1] < 100e6  # the array would take 1,200 MB
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf", None])
@pytest.mark.parametrize(
    "change",
    [
        lambda grid: grid,
        lambda grid: grid.transpose("lon", "time", "lat"),
        lambda grid: grid.isel(time=slice(None, None, -1)),
        lambda grid: grid.expand_dims(height=[2.0]).assign(land=grid["rain"][0].drop_vars("time")),
        lambda grid: grid.rename(time="valid_time"),
        lambda grid: grid.assign(time_bnds=(("time", "nv"), np.zeros((24, 2)))),
        lambda grid: grid.convert_calendar("noleap"),
    ],
)
def test_a_grid_keeps_its_coordinates(tmp_path, engine, change):
    source = change(GRID)
    if engine:
        source.to_netcdf(tmp_path / "t", engine=engine)
    series = read_table(tmp_path / "t" if engine else source)
    assert_is_the_cube(series)
    assert (series.grid, series.channels, series.units) == ((2, 3), ("rain", "wind"), ("mm", ""))
    assert (series.places[4], series.coordinates[4].tolist()) == ("lat=50.5 lon=8", [50.5, 8])


def test_packed_and_missing_values_are_decoded(tmp_path):
    rain = GRID["rain"].where(GRID["lon"] < 9)
    packing = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 50, "_FillValue": -32767}
    rain.to_netcdf(tmp_path / "t", engine="scipy", encoding={"rain": packing})
    np.testing.assert_allclose(read_table(tmp_path / "t").frame(), rain.values.reshape(24, 6), atol=0.006)


def test_stations_levels_and_curved_grids(tmp_path):
    about = {"name": ("n", list("uvwxyz")), "lat": ("n", np.arange(6.0)), "lon": ("n", np.ones(6))}
    stations = xr.DataArray(CUBE, {"time": TIMES, "level": [500, 850]} | about, ("time", "n", "level"), "wind")
    stations.to_netcdf(tmp_path / "t", engine="h5netcdf")
    for series in (read_table(stations), read_table(tmp_path / "t")):
        assert_is_the_cube(series)
        assert (series.places, series.grid) == (tuple("uvwxyz"), None)
        assert (series.channels, series.coordinates[5].tolist()) == (("wind level=500", "wind level=850"), [5, 1])

    curved = GRID.rename_dims(lat="j", lon="i").drop_vars(["lat", "lon"])
    degrees = np.arange(6.0).reshape(2, 3)
    curved = curved.assign_coords(a=(("j", "i"), degrees, {"units": "degrees_north"}), lon=(("i", "j"), -degrees.T))
    series = read_table(curved, values="wind")
    assert (series.places[4], series.coordinates[4].tolist(), series.channels) == ("r1c1", [4, -4], ("wind",))


def test_the_middles_of_months_in_a_climate_model(tmp_path):
    time = ("time", 15 + 30 * np.arange(24), {"units": "days since 1850-01-01", "calendar": "360_day"})
    GRID.assign_coords(time=time).to_netcdf(tmp_path / "t", engine="scipy")
    assert open_table(tmp_path / "t").summary()["step"] == "P1M"
    middles = pd.date_range("2001", periods=25, freq="MS")
    series = read_table(GRID.assign_coords(time=middles[:-1] + (middles[1:] - middles[:-1]) / 2))
    assert list(series.times) == list(middles[:-1])


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (GRID.isel(time=0), {}, "no time among the axes"),
        (GRID.drop_vars("time"), {}, "no times on it.*--start"),
        (GRID, {"values": "snow"}, "no variable 'snow'"),
        (
            GRID.assign_coords(time=("time", range(24), {"units": "months since 1960-01-01"})),
            {},
            "months since.*--start",
        ),
        (
            GRID.assign_coords(time=("time", range(24), {"units": "days since 2001-02-20", "calendar": "360_day"})),
            {},
            "2001-02-29.*360_day",
        ),
        (xr.DataArray(CUBE, {"time": TIMES}, ("time", "a", "b")), {}, "which holds the places.*--place"),
        (np.ones((5, 12, 3, 2)), HOURLY, "--axes.*windows"),
        (CUBE, HOURLY | {"axes": ["time", "place"]}, "needs 3 names"),
        (CUBE, HOURLY | {"axes": ["time", "row", "channel"]}, "a row and a column"),
    ],
)
def test_what_an_array_leaves_open_is_asked(source, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        read_table(source, **options)


@pytest.mark.parametrize("kind", ["npy", "npz", "h5", "scipy", "h5netcdf"])
def test_a_file_that_is_cut_off_says_so(tmp_path, kind):
    path = tmp_path / "t"
    if kind in ("scipy", "h5netcdf"):
        GRID.to_netcdf(path, engine=kind)
    else:
        save(path, kind, x=CUBE)
    whole = path.read_bytes()
    for length in (20, len(whole) // 2, len(whole) - 30):
        path.write_bytes(whole[:length])
        with pytest.raises(InvalidInput, match="cut off"):
            read_table(path, **HOURLY)


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    GRID.to_netcdf(tmp_path / "t", engine="h5netcdf")
    monkeypatch.setattr("stlab.tables.netcdf.find_spec", lambda library: None)
    with pytest.raises(StlabError, match="pip install xarray h5netcdf"):
        read_table(tmp_path / "t")


def test_hdf5_after_a_block_of_its_writer(tmp_path):
    with h5py.File(tmp_path / "t", "w", userblock_size=1024) as file:
        file["x"] = CUBE
    assert_is_the_cube(read_table(tmp_path / "t", **HOURLY))


def test_netcdf_in_groups(tmp_path):
    GRID.to_netcdf(tmp_path / "t", engine="h5netcdf", group="observed")
    assert_is_the_cube(read_table(tmp_path / "t"))
    (-GRID).to_netcdf(tmp_path / "t", engine="h5netcdf", group="modelled", mode="a")
    with pytest.raises(InvalidInput, match="groups 'modelled', 'observed'.*--array"):
        read_table(tmp_path / "t")
    assert_is_the_cube(read_table(tmp_path / "t", array="observed"))


def test_a_variable_of_xarray_is_a_bare_array():
    assert_is_the_cube(read_table(xr.Variable(("a", "b", "c"), CUBE), **HOURLY))


def zipped(path, *names):
    with zipfile.ZipFile(path, "w") as archive:
        for name in names:
            archive.writestr(name, "x")


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (lambda path: savemat(path, {"x": CUBE}, appendmat=False), "MATLAB"),
        (lambda path: pd.DataFrame(CUBE[0], columns=["a", "b"]).to_feather(path), "Feather"),
        (lambda path: pd.DataFrame(CUBE[0]).to_json(path), "JSON"),
        (lambda path: path.write_bytes(bz2.compress(b"date,a\n")), "bzip2"),
        (lambda path: path.write_bytes(gzip.compress(b"RDX3\nX\n\0\0\0\3")), "R data"),
        (lambda path: path.write_bytes(b"GRIB\0\0\0\2" + bytes(99)), "GRIB"),
        (lambda path: path.write_text("\n<!DOCTYPE html>\n<html>"), "web page"),
        (lambda path: path.write_bytes(CUBE.tobytes()), "binary file"),
        (lambda path: zipped(path, "t/data.pkl", "t/version"), "PyTorch"),
        (lambda path: zipped(path, "mimetype", "content.xml"), "OpenDocument"),
        (lambda path: zipped(path, "data.npy", "indices.npy", "format.npy", "shape.npy"), "sparse matrix"),
        (lambda path: zipped(path, ".zgroup", "x/.zarray"), "Zarr"),
        (lambda path: (path.mkdir(), (path / "zarr.json").touch()), "Zarr"),
        (lambda path: zipped(path, "a.csv", "b.csv"), "zip archive of 2 files"),
    ],
)
def test_another_format_is_named_and_not_called_damaged(tmp_path, write, name):
    write(tmp_path / "t")
    with pytest.raises(InvalidInput, match=name) as refusal:
        read_table(tmp_path / "t")
    assert "damaged" not in str(refusal.value)
