"""Putting a sheet's numbers in their places: (time, place, channel)."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from stlab.data import clock
from stlab.data.series import Series
from stlab.errors import InvalidInput
from stlab.tables.names import appearance
from stlab.tables.numbers import drop_sentinels, read_degrees, read_numbers
from stlab.tables.options import Options, SideTable, ask, make_options
from stlab.tables.report import Table
from stlab.tables.roles import Roles, find_roles
from stlab.tables.sheet import LEVELS, Sheet, first_row, some
from stlab.tables.sides import read_sides
from stlab.tables.sources import open_sheet
from stlab.tables.stamps import counted_stamps, read_times, time_columns
from stlab.tables.timeline import place_in_time

Source: TypeAlias = SideTable | pd.Series | np.ndarray
MOST_CELLS = 250_000_000


@dataclass
class _Layout:
    """Where each number of a sheet belongs.

    The pairs of a place and a channel are numbered `place * len(channels) + channel`. The number
    in row r and column c belongs to the pair `row_offsets[r] + column_offsets[c]`.
    """

    places: list[str]
    channels: list[str]
    units: list[str]
    row_offsets: np.ndarray
    column_offsets: np.ndarray


def _natural_order(name: str) -> tuple[str, str]:
    """A key that sorts names in the order a1, a2, a10."""
    padded = re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
    return padded, name


def _sorted_names(sheet: Sheet, column: int) -> tuple[np.ndarray, list[str]]:
    """Each row's position among a column's distinct names, and those names.

    The names are sorted, so that the order of the rows does not matter.
    """
    codes, names = sheet.coded(column)
    if "" in names:
        raise sheet.fail(first_row(codes == names.index("")), "the name is empty.", column)

    counts = np.bincount(codes)
    typical_count = np.median(counts)
    commonest_first = np.argsort(-counts, kind="stable")
    usual_spellings: dict[str, str] = {}
    for code in commonest_first:
        name = names[code]
        usual = usual_spellings.setdefault(appearance(name), name)
        if usual != name:
            sheet.notes.append(f"{name!r} was read as {usual!r}, which looks the same.")
            names[code] = usual
        elif 20 * counts[code] < typical_count and len(sheet.notes) < 20:
            sheet.notes.append(f"{name!r} has only {counts[code]} row(s). Is it a misspelling?")

    ordered = sorted(set(names), key=_natural_order)
    position_of = {name: position for position, name in enumerate(ordered)}
    positions = np.array([position_of[name] for name in names])
    return positions[codes], ordered


def _wide_layout(sheet: Sheet, names: list[str], units: list[str], options: Options) -> _Layout:
    """Each column is a place, or a place and a channel."""
    row_offsets = np.zeros(len(sheet.lines), dtype=np.int64)
    mark = LEVELS if LEVELS in names[0] else options.channel_mark
    if not mark:
        unit = units[0] if len(set(units)) == 1 else ""
        return _Layout(names, ["value"], [unit], row_offsets, np.arange(len(names)))

    place_names = []
    channel_names = []
    for name in names:
        if mark not in name:
            raise InvalidInput(
                f"{sheet.name}: the column {name!r} does not name a place and a channel."
            )
        place, _, channel = name.rpartition(mark)
        place_names.append(place)
        channel_names.append(channel)

    place_codes, places = pd.factorize(np.array(place_names, dtype=object))
    channel_codes, channels = pd.factorize(np.array(channel_names, dtype=object))
    column_offsets = place_codes * len(channels) + channel_codes
    no_units = [""] * len(channels)
    return _Layout(list(places), list(channels), no_units, row_offsets, column_offsets)


def _split_off_units(names: list[str], units: list[str]) -> tuple[list[str], list[str]]:
    """Read "speed (mph)" as a name and a unit, unless two names would then be the same."""
    new_names = []
    new_units = []
    for name, unit in zip(names, units, strict=True):
        match = re.fullmatch(r"(?P<name>.+?)\s*[(\[](?P<unit>.+)[)\]]", name)
        new_names.append(match["name"] if match else name)
        new_units.append(match["unit"] if match else unit)
    if len(set(new_names)) < len(names):
        return names, units
    return new_names, new_units


def _layout(sheet: Sheet, roles: Roles, options: Options) -> _Layout:
    names = [sheet.header[column] for column in roles.values]
    units = [sheet.units[column] if sheet.units else "" for column in roles.values]
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InvalidInput(
            f"{sheet.name}: these columns appear more than once: {some(repeated)}. "
            "Rename or drop them."
        )
    if roles.place is None:
        return _wide_layout(sheet, names, units, options)

    # A long table: each row names its place.
    place_codes, places = _sorted_names(sheet, roles.place)
    column_offsets = np.arange(len(names))
    if roles.channel is None:
        channels, units = _split_off_units(names, units)
        return _Layout(places, channels, units, place_codes * len(channels), column_offsets)

    # Each row names its channel as well.
    if len(names) > 1:
        raise InvalidInput(
            f"{sheet.name} names its channels in {sheet.header[roles.channel]!r}, so it needs one "
            f"column of numbers, not {some(names)}. Choose it: {ask('values', names[0])}."
        )
    channel_codes, channels = _sorted_names(sheet, roles.channel)
    row_offsets = place_codes * len(channels) + channel_codes
    no_units = [""] * len(channels)
    return _Layout(places, channels, no_units, row_offsets, column_offsets)


def _merge_repeats(
    sheet: Sheet,
    values: list[np.ndarray],
    time_codes: np.ndarray,
    times: pd.DatetimeIndex,
    layout: _Layout,
    options: Options,
) -> np.ndarray:
    """The rows to keep: of those for one time, place and channel, the first.

    In `values`, that row takes the value that stands for them all.
    """
    num_pairs = len(layout.places) * len(layout.channels)
    keys = pd.Series(time_codes * num_pairs + layout.row_offsets)
    rows = np.flatnonzero(keys.duplicated(keep=False))
    if len(rows) == 0:
        return np.arange(len(keys))

    repeated_values = np.transpose([numbers[rows] for numbers in values])  # (row, column)
    repeated_keys = keys.iloc[rows].to_numpy()
    groups = pd.DataFrame(repeated_values).groupby(repeated_keys)
    differs = groups.transform("max") > groups.transform("min")
    in_conflict = differs.any(axis=1).to_numpy()
    if in_conflict.any() and not options.repeats:
        key = repeated_keys[in_conflict][0]
        first, second = np.flatnonzero(keys == key)[:2]
        problem = (
            f"the time {times[time_codes[second]]} appears twice with different values, "
            f"first in {sheet.unit} {sheet.lines[first]}. "
            f"If the clocks went back, give the zone: {ask('timezone', 'Europe/Berlin')}. "
            "If the rows are for different places or quantities, "
            "name that column with --place or --channel. "
            f"Otherwise choose {ask('repeats', 'mean')}, first, last or sum."
        )
        raise sheet.fail(second, problem)

    merged = groups.transform(options.repeats or "first")
    merged = merged.where(groups.transform("count") > 0)  # the sum of no values is missing, not 0
    for column, numbers in enumerate(values):
        values[column] = numbers.copy()
        values[column][rows] = merged[column]

    is_repeat = keys.duplicated()
    how = f"by their {options.repeats}" if options.repeats else "as their values agree"
    sheet.notes.append(f"{is_repeat.sum():,} row(s) that repeat a time were merged, {how}.")
    return np.flatnonzero(~is_repeat)


def _arrange(values: list[np.ndarray], time_codes: np.ndarray, layout: _Layout) -> np.ndarray:
    """The columns of numbers as one (time, place, channel) array.

    It is filled some rows at a time, since a whole column would touch every page of memory that a
    wide table takes.
    """
    num_times = time_codes.max() + 1
    shape = (num_times, len(layout.places), len(layout.channels))
    readings = np.full(shape, np.nan, dtype=np.float32)
    flat = readings.reshape(num_times, -1)  # the same memory, as (time, place * channel)
    whole_rows = np.array_equal(layout.column_offsets, np.arange(flat.shape[1]))

    rows_per_block = max(2**20 // len(values), 256)
    for first in range(0, len(time_codes), rows_per_block):
        rows = slice(first, first + rows_per_block)
        block = np.array([numbers[rows] for numbers in values], dtype=np.float32).T
        if whole_rows:
            flat[time_codes[rows]] = block
        else:
            pairs = layout.row_offsets[rows, None] + layout.column_offsets
            flat[time_codes[rows, None], pairs] = block
    return readings


def _as_frame(array: np.ndarray, options: Options) -> pd.DataFrame:
    """An array as a wide table, whose columns are labelled (place, channel)."""
    holds_numbers = array.dtype.kind in "biuf"  # booleans, integers or floats
    if not 1 <= array.ndim <= 3 or not holds_numbers or array.size == 0:
        raise InvalidInput(
            "An array must hold numbers as (time, place[, channel]), "
            f"not {array.dtype} {array.shape}."
        )
    if options.start is None:
        raise InvalidInput(
            "An array has no times. "
            "Give a start and a step, such as start='2024-01-01', step='5min'."
        )
    readings = np.ma.filled(array.astype(float), np.nan)
    while readings.ndim < 3:
        readings = np.expand_dims(readings, -1)
    num_times, num_places, num_channels = readings.shape

    places = options.places or [str(place) for place in range(num_places)]
    if options.channels:
        channels = options.channels
    elif num_channels == 1:
        channels = ["value"]
    else:
        channels = [str(channel) for channel in range(num_channels)]
    if len(places) != num_places or len(channels) != num_channels:
        raise InvalidInput(
            f"The array needs {num_places} names in places, and {num_channels} in channels."
        )
    columns = pd.MultiIndex.from_product([places, channels])
    return pd.DataFrame(readings.reshape(num_times, -1), columns=columns)


def _coordinates(sheet: Sheet, roles: Roles, layout: _Layout) -> np.ndarray | None:
    """(place, 2), if a long table has columns of latitude and longitude."""
    if not roles.position:
        return None
    degrees = np.transpose(read_degrees(sheet, roles.position))  # (row, 2)
    place_codes = layout.row_offsets // len(layout.channels)
    by_place = pd.DataFrame(degrees).groupby(place_codes)
    coordinates = by_place.median().to_numpy()
    if (np.abs(coordinates) <= (90, 360)).all():
        sheet.notes.append("Latitude and longitude became coordinates.")
        return coordinates
    sheet.notes.append("Latitude and longitude are incomplete, and left out.")
    return None


def _check_size(sheet: Sheet, num_times: int, layout: _Layout) -> None:
    shape = (num_times, len(layout.places), len(layout.channels))
    if np.prod(shape, dtype=float) > MOST_CELLS:
        sizes = " × ".join(f"{size:,}" for size in shape)
        raise InvalidInput(
            f"{sheet.name} would need {sizes} cells for its times, places and channels. "
            f"The limit is {MOST_CELLS:,}. "
            "Read fewer columns with --values, or use a longer --step with --repeats."
        )


def _read_readings(
    sheet: Sheet,
    roles: Roles,
    time_codes: np.ndarray,
    times: pd.DatetimeIndex,
    layout: _Layout,
    options: Options,
) -> tuple[np.ndarray, float]:
    """The readings as (time, place, channel), and their sum in double precision."""
    values = read_numbers(sheet, roles.values, options)
    if "" not in options.missing:
        drop_sentinels(values, sheet.notes)

    kept = _merge_repeats(sheet, values, time_codes, times, layout, options)
    if len(kept) < len(time_codes):
        values = [numbers[kept] for numbers in values]
        time_codes = time_codes[kept]
        layout = replace(layout, row_offsets=layout.row_offsets[kept])

    total = sum(np.nansum(numbers) for numbers in values)
    return _arrange(values, time_codes, layout), float(total)


def open_table(source: Source, **options: Any) -> Table:
    """Like `read_table`, but with a report of how the table was read.

    A run trained on it remembers the options.
    """
    given = make_options(options)
    if not isinstance(source, str | Path | pd.DataFrame | pd.Series):
        source = _as_frame(np.asanyarray(source), given)
    elif given.places or given.channels:
        raise InvalidInput(
            "places and channels name the axes of an array. "
            "To choose a table's columns, use values."
        )
    timed = given.start is None
    sheet = open_sheet(source, given, timed)

    # What each column holds.
    if timed:
        time = time_columns(sheet, given)
        stamps = read_times(sheet, time, given)
        own_zone = getattr(sheet.columns[time[0]].dtype, "tz", None)
    else:
        time = []
        stamps = counted_stamps(sheet, given)
        own_zone = None
    roles = find_roles(sheet, time, stamps.wall, given)
    layout = _layout(sheet, roles, given)

    # The times.
    zone = given.timezone or own_zone
    time_codes, times, step = place_in_time(sheet, stamps, layout.row_offsets, zone, given)
    fill_gaps = given.fill_gaps or not timed or bool(clock.working_week(step))
    num_times = len(times)
    if fill_gaps:
        num_times = int(clock.ticks(times, step)[-1]) + 1
    _check_size(sheet, num_times, layout)

    # The readings.
    readings, total = _read_readings(sheet, roles, time_codes, times, layout, given)
    mask = np.isfinite(readings)
    if not mask.any():
        raise InvalidInput(f"{sheet.name} has no readings: every value is missing.")

    # What is known about the places.
    left_out = []
    if given.values:
        left_out = [name for name in sheet.header if name not in layout.places]
    coordinates = _coordinates(sheet, roles, layout)
    about_places, graph = read_sides(layout.places, left_out, coordinates, given, sheet.notes)

    series = Series(
        name=sheet.name,
        values=readings,
        mask=mask,
        times=times,
        step=step,
        places=tuple(layout.places),
        channels=tuple(layout.channels),
        units=tuple(given.units or layout.units),
        **about_places,
    )
    if fill_gaps:
        series = series.without_gaps()

    # The account of how the table was read.
    path = None
    if isinstance(source, str | Path):
        path = Path(source).expanduser().resolve()
    date_order = stamps.order or given.date_order
    decimal = sheet.decimal or given.decimal
    settled = replace(given, date_order=date_order, decimal=decimal)
    facts = {
        "sum": total,
        "graph": graph,
        "time_columns": [sheet.header[column] for column in time],
        "place_columns": [] if roles.place is None else [sheet.header[roles.place]],
        "channel_columns": [] if roles.channel is None else [sheet.header[roles.channel]],
    }
    notes = tuple(sheet.notes)
    return Table(series=series, notes=notes, path=path, options=settled.stored(), facts=facts)


def read_table(source: Source, **options: Any) -> Series:
    """Read a CSV, TSV, xlsx or Parquet file, a DataFrame, or an array with a `start` and a `step`.

    A wide table has a row per time and a column per place. A long one has a row per time and
    place, and a column per channel. Times without a row are gaps. What is ambiguous raises an
    error that names the option to settle it. docs/tables.md and `stlab inspect --help` list the
    options. `open_table` also says what was assumed.
    """
    return open_table(source, **options).series
