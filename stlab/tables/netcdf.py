"""NetCDF files and xarray's objects: arrays whose axes have names and coordinates."""

import math
import warnings
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from stlab.data.grids import cell_names
from stlab.errors import InvalidInput, StlabError
from stlab.tables.arrays import SMALLER, as_texts, of_cube
from stlab.tables.layout import Readings
from stlab.tables.limits import check_cells
from stlab.tables.names import CHANNELS, LATITUDE, LONGITUDE, PLACE, TIMES, plain
from stlab.tables.options import Options, ask
from stlab.tables.sheet import some

_ROWS = (*LATITUDE, "y", "rlat", "row", "j", "southnorth", "northing")
_COLUMNS = (*LONGITUDE, "x", "rlon", "column", "col", "i", "westeast", "easting")


def _require(name: str, *libraries: str) -> None:
    lacking = [library for library in libraries if find_spec(library) is None]
    if lacking:
        raise StlabError(
            f"Reading {name} needs {' and '.join(lacking)}: pip install {' '.join(lacking)}"
        )


def read_netcdf(
    name: str, source: Path | IO[bytes], is_hdf5: bool, options: Options, group: str | None = None
) -> Readings:
    _require(name, "xarray", *(["h5netcdf"] if is_hdf5 else []))
    import xarray

    engine = "h5netcdf" if is_hdf5 else "scipy"
    with warnings.catch_warnings():
        # xarray warns about conventions that do not matter here, such as two fill values.
        warnings.simplefilter("ignore", xarray.SerializationWarning)
        warnings.filterwarnings("ignore", "Cannot close a netcdf_file")
        with xarray.open_dataset(
            source,
            engine=engine,
            group=group,
            decode_times=False,
            decode_timedelta=False,
            cache=False,
        ) as dataset:
            return read_xarray(name, dataset, options)


def _is_time(coordinate: Any) -> bool:
    if coordinate.dtype.kind == "M" or " since " in str(coordinate.attrs.get("units", "")):
        return True
    return coordinate.attrs.get("axis") == "T"


def _find_time(name: str, dataset: Any, options: Options) -> tuple[str, Any]:
    """The axis of time, and the variable that has its times, if there is one."""
    along_one_axis = {key: item for key, item in dataset.variables.items() if item.ndim == 1}
    if options.time:
        keys = [key for key in options.time[:1] if key in along_one_axis or key in dataset.dims]
    else:
        keys = [key for key, item in along_one_axis.items() if _is_time(item)]
        keys.sort(key=lambda key: (along_one_axis[key].size == 1, key not in dataset.dims))
        keys += [key for key in dataset.dims if plain(str(key)) in (*TIMES, "t", "step")]
    if not keys:
        raise InvalidInput(
            f"{name}: found no time among the axes {some(list(dataset.dims), 12)}. "
            "Name it with --time (time=)."
        )
    variable = along_one_axis.get(keys[0])
    return (keys[0], None) if variable is None else (variable.dims[0], variable)


def _read_times(name: str, variable: Any, notes: list[str]) -> pd.Series:
    """Files count time as, say, "days since 1950-01-01", in a calendar of their choice."""
    import xarray

    own_start = "Give the first time and the step with --start and --step."
    if variable is None:
        raise InvalidInput(f"{name} has an axis of time, but no times on it. {own_start}")
    units = str(variable.attrs.get("units", ""))
    values = variable.values
    if " since " in units and values.dtype.kind in "iuf":
        if not np.isfinite(values).all():
            raise InvalidInput(f"{name}: some of its times are missing. {own_start}")
        about = {key: variable.attrs[key] for key in ("units", "calendar") if key in variable.attrs}
        try:
            values = xarray.decode_cf(xarray.Dataset({"t": ("n", values, about)}))["t"].values
        except (ValueError, OverflowError, ImportError) as error:
            if not units.startswith(("month", "year")):
                _require(name, "cftime")
            raise InvalidInput(
                f"{name} counts its time in {units!r}, which gives no exact dates. {own_start}"
            ) from error
    if values.dtype.kind == "M":
        return pd.Series(values).dt.round("ms")

    calendar = getattr(values[0], "calendar", None)  # only cftime's dates have one
    if calendar:
        for time in values:
            if time.month == 2 and time.day > pd.Period(year=time.year, month=2, freq="M").day:
                raise InvalidInput(
                    f"{name} has the date {time}, which only its calendar {calendar!r} knows. "
                    f"{own_start}"
                )
        notes.append(f"The dates of the calendar {calendar!r} were read as ordinary dates.")
        values = np.array([time.strftime("%Y-%m-%d %H:%M:%S") for time in values])
    return pd.Series(as_texts(values), dtype=object)


def _choose_variables(
    name: str, dataset: Any, time: str, options: Options, notes: list[str]
) -> list[Any]:
    """Those that `values` names, or else those with the axes of the largest."""
    bounds: set[str] = set()
    for variable in dataset.variables.values():
        bounds.update(str(variable.attrs.get(key)) for key in ("bounds", "climatology"))
    usable = {}
    for key, variable in dataset.data_vars.items():
        is_bound = key in bounds or str(key).endswith(("_bnds", "_bounds"))
        over_time = time in variable.dims and variable.dtype.kind in "biuf"
        if over_time and not is_bound and not _is_time(variable):
            usable[str(key)] = variable
    if not usable:
        raise InvalidInput(f"{name} has no variable of numbers along the axis {time!r}.")

    chosen = [*options.values, *options.array]
    for key in chosen:
        if key not in usable:
            raise InvalidInput(f"{name} has no variable {key!r}. It has {some(list(usable), 12)}.")
    largest = max(chosen or usable, key=lambda key: usable[key].size)
    fitting = [
        key for key in chosen or usable if set(usable[key].dims) == set(usable[largest].dims)
    ]
    others = [key for key in chosen or usable if key not in fitting]
    if others and chosen:
        raise InvalidInput(f"{name}: {some(others)} and {largest!r} do not have the same axes.")
    if others:
        notes.append(f"Left out, as they have other axes than {largest!r}: {some(others)}.")
    return [usable[key] for key in fitting]


def _find_degrees(dataset: Any, axes: list[str], names: tuple[str, ...], towards: str) -> Any:
    """The latitudes or the longitudes, if they depend on these axes alone."""
    for key, variable in dataset.variables.items():
        units = str(variable.attrs.get("units", "")).casefold()
        named = plain(str(key)).removeprefix("nav") in names
        marked = variable.attrs.get("standard_name") == names[0]
        marked = marked or units in (f"degrees_{towards}", f"degree_{towards}")
        numeric = variable.dtype.kind in "iuf"
        if (named or marked) and numeric and variable.dims and set(variable.dims) <= set(axes):
            return variable
    return None


def _place_axes(name: str, axes: list[str], degrees: list[Any], options: Options) -> list[str]:
    """One axis for stations, or two for a grid. Any others, such as a height, make channels."""
    for axis in (*options.place, *options.channel):
        if axis not in axes:
            raise InvalidInput(f"{name} has no axis {axis!r} beside the time. It has {some(axes)}.")
    if options.place:
        return list(options.place)
    free = [axis for axis in axes if axis not in options.channel]
    if all(variable is not None for variable in degrees):
        return list(dict.fromkeys(axis for variable in degrees for axis in variable.dims))

    rows = [axis for axis in free if plain(str(axis)) in _ROWS]
    columns = [axis for axis in free if plain(str(axis)) in _COLUMNS]
    named = [axis for axis in free if PLACE.fullmatch(plain(str(axis)).removesuffix("s"))]
    if rows or columns or named:
        return rows[:1] + columns[:1] or named[:1]
    free = [axis for axis in free if plain(str(axis)) not in CHANNELS]
    if len(free) > 1:
        raise InvalidInput(
            f"{name} has the axes {some(free)} beside the time. Say which holds the places: "
            f"{ask('place', str(free[0]))}, and give it twice for a grid."
        )
    return free


def _labels(dataset: Any, axis: str) -> list[str]:
    """A name for each entry along an axis."""
    if axis not in dataset.variables:
        return [str(entry) for entry in range(dataset.sizes[axis])]
    values = dataset[axis].values
    if values.dtype.kind == "f":
        return [f"{value:.7g}" for value in values]
    return as_texts(values)


def _place_names(dataset: Any, axes: list[str]) -> list[str]:
    """A cell is named for its coordinates, so a newer file may have them in another order."""
    if not axes:
        return ["0"]
    if len(axes) == 1:
        for key, variable in dataset.variables.items():
            is_id = variable.attrs.get("cf_role") == "timeseries_id"
            is_name = variable.dtype.kind in "SUO" and PLACE.fullmatch(plain(str(key)))
            if variable.dims == tuple(axes) and (is_id or is_name):
                names = as_texts(variable.values)
                if len(set(names)) == len(names):
                    return names
        return _labels(dataset, axes[0])
    if len(axes) == 2 and not all(axis in dataset.variables for axis in axes):
        return list(cell_names(*[dataset.sizes[axis] for axis in axes]))
    along_each = [[f"{axis}={label}" for label in _labels(dataset, axis)] for axis in axes]
    return [" ".join(parts) for parts in product(*along_each)]


def _coordinates(degrees: list[Any], sizes: dict[str, int], notes: list[str]) -> np.ndarray | None:
    if any(variable is None or not set(variable.dims) <= set(sizes) for variable in degrees):
        return None
    columns = [variable.set_dims(sizes).transpose(*sizes).values.ravel() for variable in degrees]
    coordinates = np.column_stack(columns).astype(float)
    if (np.abs(coordinates) <= (90, 360)).all():
        return coordinates
    notes.append("Latitude and longitude are incomplete, and left out.")
    return None


def read_xarray(name: str, source: Any, options: Options) -> Readings:
    """A Dataset or a DataArray. Each variable is a channel."""
    dataset = source
    if not hasattr(source, "data_vars"):
        dataset = source.to_dataset(name=source.name or "value")
    notes: list[str] = []
    time, time_variable = _find_time(name, dataset, options)
    variables = _choose_variables(name, dataset, time, options, notes)
    axes = [axis for axis in variables[0].dims if axis != time]
    degrees = [
        _find_degrees(dataset, axes, LATITUDE, "north"),
        _find_degrees(dataset, axes, LONGITUDE, "east"),
    ]
    place_axes = _place_axes(name, axes, degrees, options)
    channel_axes = [axis for axis in axes if axis not in place_axes]

    place_sizes = {axis: dataset.sizes[axis] for axis in place_axes}
    num_places = math.prod(place_sizes.values())
    channels_each = math.prod(dataset.sizes[axis] for axis in channel_axes)
    shape = (dataset.sizes[time], num_places, channels_each * len(variables))
    check_cells(name, shape, f"Read fewer variables with --values. Or: {SMALLER}")
    if 0 in shape:
        raise InvalidInput(f"{name} has no readings: one of its axes is empty.")
    times = None
    if options.start is None:
        times = _read_times(name, time_variable, notes)

    long_axes = [axis for axis in channel_axes if dataset.sizes[axis] > 1]
    along_each = [[f"{axis}={label}" for label in _labels(dataset, axis)] for axis in long_axes]
    channels = []
    units = []
    parts = []
    for variable in variables:
        for labels in product(*along_each):
            channels.append(" ".join([str(variable.name), *labels]))
            units.append(str(variable.attrs.get("units", "")))
        # Loading comes first, since xarray is slow to transpose what is still on the disk.
        loaded = variable.variable.compute().transpose(time, *place_axes, *channel_axes)
        parts.append(loaded.values.reshape(shape[0], num_places, channels_each))
    cube = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)

    places = _place_names(dataset, place_axes)
    readings = of_cube(name, cube, times, places, channels, notes, options.without("values"))
    readings.layout.units = units
    readings.coordinates = _coordinates(degrees, place_sizes, notes)
    if len(place_axes) == 2:
        readings.grid = (place_sizes[place_axes[0]], place_sizes[place_axes[1]])
    readings.facts |= {
        "time_columns": [str(time)],
        "place_columns": [str(axis) for axis in place_axes],
        "channel_columns": [str(axis) for axis in long_axes],
    }
    return readings
