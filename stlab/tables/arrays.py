"""Arrays: one in memory, or those of a .npy, .npz or HDF5 file.

A file's arrays are chosen and checked by their shapes and types alone, and loaded only then.
"""

import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from tokenize import TokenError
from typing import IO, NamedTuple

import numpy as np
import pandas as pd

from stlab.data.grids import cell_names
from stlab.errors import InvalidInput
from stlab.tables.layout import Layout, Readings, of_columns
from stlab.tables.limits import check_cells
from stlab.tables.names import PLACE, TIMES, plain
from stlab.tables.numbers import checked_numbers
from stlab.tables.options import AXES, Options, ask
from stlab.tables.sheet import Sheet, as_typed, some

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

SMALLER = "Save a part of it, and read that."
_NUMBERS = "biuf"  # NumPy's kinds for booleans, integers and floats
_DAY_AND_SLOT = re.compile(r"(19|20)\d\d[01]\d[0-3]\d\d\d")


class NoTimes(InvalidInput):
    """An array came without times, and without a start."""


class Stored(NamedTuple):
    """An array that has not been loaded yet."""

    shape: tuple[int, ...]
    dtype: np.dtype
    load: Callable[[], np.ndarray]


def load_checked(name: str, array: Stored) -> np.ndarray:
    check_cells(name, array.shape, SMALLER, array.dtype.itemsize)
    return array.load()


def as_texts(labels: np.ndarray) -> list[str]:
    """Names, which files often store as bytes."""
    return [
        as_typed(label.decode(errors="replace") if isinstance(label, bytes) else label)
        for label in labels
    ]


@contextmanager
def _from_the_start(name: str, opener: Opener) -> Iterator[IO[bytes]]:
    try:
        with opener() as file:
            file.seek(0)
            yield file
    except (ValueError, SyntaxError, TokenError) as error:
        raise InvalidInput(
            f"{name} is a NumPy file that is cut off or damaged ({error})."
        ) from error


def _describe(name: str, opener: Opener) -> Stored:
    """Read only the header of a .npy file."""
    formats = np.lib.format
    with _from_the_start(name, opener) as file:
        version = formats.read_magic(file)
        if version == (1, 0):
            shape, _, dtype = formats.read_array_header_1_0(file)
        else:
            shape, _, dtype = formats.read_array_header_2_0(file)

    def load() -> np.ndarray:
        with _from_the_start(name, opener) as file:
            return formats.read_array(file, allow_pickle=False)

    return Stored(shape, dtype, load)


def list_npy(name: str, file: IO[bytes]) -> dict[str, Stored]:
    return {"data": _describe(name, lambda: nullcontext(file))}


def list_npz(name: str, archive: zipfile.ZipFile, files: list[str]) -> dict[str, Stored]:
    return {
        file.removesuffix(".npy"): _describe(name, partial(archive.open, file)) for file in files
    }


def _own_name(key: str) -> str:
    """Without an HDF5 file's groups, and in the singular."""
    return plain(key.rpartition("/")[2]).removesuffix("s")


def _choose(name: str, arrays: dict[str, Stored], options: Options) -> list[str]:
    """The arrays that hold the readings."""
    listed = ", ".join(f"{key!r} {array.shape}" for key, array in list(arrays.items())[:12])
    chosen = [key.strip("/") for key in options.array]
    for key in chosen:
        if key not in arrays:
            raise InvalidInput(f"{name} has no array {key!r}. It has {listed}.")
    if chosen:
        return chosen
    if not arrays:
        raise InvalidInput(f"{name} holds no array.")

    numeric = [key for key, array in arrays.items() if array.dtype.kind in _NUMBERS]
    tables = [key for key in numeric if len(arrays[key].shape) > 1]
    for candidates in (["data"], tables, numeric, list(arrays)):
        if len(candidates) == 1 and candidates[0] in arrays:
            others = [key for key in tables if key not in candidates]
            if not others or candidates[0] in tables:
                return candidates
    raise InvalidInput(
        f"{name} holds several arrays: {listed}. Choose one, or several of one shape to be its "
        f"channels: {ask('array', (tables or list(arrays))[0])}."
    )


def _check_numbers(name: str, array: Stored) -> None:
    if array.dtype.hasobject:
        raise InvalidInput(
            f"{name} must hold numbers, but holds Python objects. A file stores those as a pickle, "
            "which can run any code and is never opened. Convert them with astype(float)."
        )
    if array.dtype.kind not in _NUMBERS or not array.shape or 0 in array.shape:
        raise InvalidInput(
            f"{name} must hold numbers as (time, place[, channel]), "
            f"not {array.dtype} {array.shape}."
        )


def _find_axes(name: str, shape: tuple[int, ...], has_slots: bool, options: Options) -> list[str]:
    if options.axes:
        if len(options.axes) != len(shape):
            raise InvalidInput(f"{name} has the shape {shape}, so --axes needs {len(shape)} names.")
        return list(options.axes)
    if len(shape) <= 3:
        return ["time", "place", "channel"][: len(shape)]
    if len(shape) == 4 and has_slots:  # the grids of the crowd flow benchmarks
        return ["time", "channel", "row", "column"]
    raise InvalidInput(
        f"{name} has the shape {shape}, but must hold numbers as (time, place[, channel]). "
        "If it is a grid, name its axes in order, as in --axes time row column channel (axes=). "
        "If it holds windows that were cut from a series, give that series."
    )


def _labels(
    name: str, arrays: dict[str, Stored], length: int, is_named: Callable[[str], object]
) -> np.ndarray | None:
    """An array beside the readings that labels an axis of this length."""
    for key, array in arrays.items():
        if array.shape == (length,) and not array.dtype.hasobject and is_named(_own_name(key)):
            return load_checked(name, array)
    return None


def _as_times(name: str, labels: np.ndarray, notes: list[str]) -> pd.Series:
    if labels.dtype.kind == "M":
        return pd.Series(labels)
    if labels.dtype.kind in "iu" and labels.min() > 10**17:
        return pd.Series(labels.astype("datetime64[ns]"))
    texts = pd.Series(as_texts(labels), dtype=object)
    if labels.dtype.kind in _NUMBERS or not all(map(_DAY_AND_SLOT.fullmatch, texts)):
        return texts

    # The crowd flow benchmarks write 2014040101 for the first slot of 1 April 2014.
    slots = texts.str[8:].astype(int)
    first_slot = min(slots.min(), 1)
    slots_per_day = slots.max() + 1 - first_slot
    if slots_per_day not in (24, 48, 96):
        raise InvalidInput(
            f"{name}: times such as {texts[0]!r} end in a slot of the day, but the slots run up "
            f"to {slots.max()}, and not to 24, 48 or 96. Give --start and --step."
        )
    notes.append(f"Times such as {texts[0]!r} were read as a day and one of {slots_per_day} slots.")
    days = pd.to_datetime(texts.str[:8], format="%Y%m%d")
    return days + (slots - first_slot) * pd.Timedelta(days=1) / slots_per_day


def read_arrays(name: str, arrays: dict[str, Stored], options: Options) -> Readings:
    """The readings among `arrays`, with any times and names that stand beside them."""
    chosen = _choose(name, arrays, options)
    shape = arrays[chosen[0]].shape
    for key in chosen:
        _check_numbers(name, arrays[key])
        if arrays[key].shape != shape:
            raise InvalidInput(
                f"{name}: {chosen[0]!r} has the shape {shape}, but {key!r} has {arrays[key].shape}."
            )
    check_cells(name, shape if len(chosen) == 1 else (*shape, len(chosen)), SMALLER)

    beside = {key: array for key, array in arrays.items() if key not in chosen}
    has_slots = "date" in beside and beside["date"].dtype.kind == "S"
    axes = _find_axes(name, shape, has_slots, options)
    sizes = dict.fromkeys(AXES, 1) | dict(zip(axes, shape, strict=True))
    notes = []
    if len(arrays) > 1 and not options.array:
        notes.append(f"Read the array {chosen[0]!r}, of {some(list(arrays))}.")
    if not options.axes and sizes["time"] < max(shape):
        notes.append(f"The shape {shape} was read as ({', '.join(axes)}). If not, use --axes.")

    times = None
    if options.start is None:
        labels = _labels(name, beside, sizes["time"], lambda own: own in (*TIMES, "t", "index"))
        if labels is None:
            raise NoTimes(
                f"{name} is an array of the shape {shape}, and has no times. Give a start and a "
                "step, such as --start 2024-01-01 --step 5min (start='2024-01-01', step='5min')."
            )
        times = _as_times(name, labels, notes)

    grid = (sizes["row"], sizes["column"]) if "row" in axes else None
    places: Sequence[str] = cell_names(*grid) if grid else [str(n) for n in range(sizes["place"])]
    place_labels = _labels(
        name, beside, len(places), lambda own: PLACE.fullmatch(own) or own == "column"
    )
    if place_labels is not None:
        places = as_texts(place_labels)
    channels = [str(channel) for channel in range(sizes["channel"])]
    if len(chosen) > 1:
        channels = [f"{key} {c}" if len(channels) > 1 else key for key in chosen for c in channels]
    elif len(channels) == 1:
        channels = ["value"]

    order = [axes.index(axis) for axis in AXES if axis in axes]
    parts = []
    for key in chosen:
        part = arrays[key].load().transpose(order)
        parts.append(part.reshape(sizes["time"], len(places), sizes["channel"]))
    cube = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)
    readings = of_cube(name, cube, times, places, channels, notes, options)
    readings.grid = grid
    return readings


def of_cube(
    name: str,
    cube: np.ndarray,
    times: pd.Series | None,
    places: Sequence[str],
    channels: Sequence[str],
    notes: list[str],
    options: Options,
) -> Readings:
    """`cube` is (time, place, channel). Without `times`, the options give a start and a step."""
    num_times, num_places, num_channels = cube.shape
    places = options.places or places
    channels = options.channels or channels
    if len(places) != num_places or len(channels) != num_channels:
        raise InvalidInput(
            f"The array needs {num_places} names in places, and {num_channels} in channels."
        )
    sheet = Sheet(
        name=name,
        header=[] if times is None else ["time"],
        columns=[] if times is None else [times],
        lines=np.arange(1, num_times + 1),
        notes=notes,
    )

    precision = np.float32 if cube.dtype == np.float32 else np.float64
    by_pair = cube.reshape(num_times, -1).T.astype(precision, order="C")  # (pair, time)
    by_pair = np.ma.filled(by_pair, np.nan)
    by_pair = checked_numbers(sheet, by_pair.T, options).T
    row_offsets = np.zeros(num_times, dtype=np.int64)
    no_units = [""] * num_channels
    layout = Layout(list(places), list(channels), no_units, row_offsets, np.arange(len(by_pair)))
    facts = {"layout": "array", "time_columns": [], "place_columns": [], "channel_columns": []}
    return of_columns(sheet, layout, list(by_pair), options, None, facts)
