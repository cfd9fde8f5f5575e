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
from stlab.data.table.names import look
from stlab.data.table.numbers import drop_sentinels, read_degrees, read_numbers
from stlab.data.table.options import Options, SideTable, ask, make_options
from stlab.data.table.report import Table
from stlab.data.table.roles import Roles, find_roles
from stlab.data.table.sheet import LEVELS, Sheet, some
from stlab.data.table.sides import read_sides
from stlab.data.table.sources import open_sheet
from stlab.data.table.stamps import counted_stamps, read_times, time_columns
from stlab.data.table.timeline import place_in_time
from stlab.errors import InvalidInput

Source: TypeAlias = SideTable | pd.Series | np.ndarray
MOST_CELLS = 250_000_000


@dataclass
class _Layout:
    """The number in row r and column c belongs to the series `rows[r] + columns[c]`: place × channels + channel."""

    places: list[str]
    channels: list[str]
    units: list[str]
    rows: np.ndarray
    columns: np.ndarray


def _sorted(sheet: Sheet, column: int) -> tuple[np.ndarray, list[str]]:
    """In the order a1, a2, a10, so that the order of the rows does not matter."""
    codes, names = sheet.coded(column)
    if "" in names:
        raise sheet.fail(int(np.argmax(codes == names.index(""))), "the name is empty.", column)
    counts = np.bincount(codes)
    typical = np.median(counts)
    usual: dict[str, str] = {}
    for n in np.argsort(-counts, kind="stable"):
        if (known := usual.setdefault(look(names[n]), names[n])) != names[n]:
            sheet.notes.append(f"{names[n]!r} was read as {known!r}, which looks the same.")
            names[n] = known
        elif 20 * counts[n] < typical and len(sheet.notes) < 20:
            sheet.notes.append(f"{names[n]!r} has only {counts[n]} row(s). Is it a misspelling?")
    order = sorted({*names}, key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), name), name))
    return pd.Index(order, dtype=object).get_indexer(pd.Index(names, dtype=object))[codes], order


def _layout(sheet: Sheet, roles: Roles, options: Options) -> _Layout:
    names = [sheet.header[n] for n in roles.values]
    units = [sheet.units[n] if sheet.units else "" for n in roles.values]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InvalidInput(f"{sheet.name}: these columns appear more than once: {some(repeated)}. Rename or drop them.")
    rows, columns = np.zeros(len(sheet.lines), dtype=np.int64), np.arange(len(names))
    if roles.place is None:
        mark = LEVELS if LEVELS in names[0] else options.channel_mark
        if not mark:
            return _Layout(names, ["value"], units[:1] if len(set(units)) == 1 else [""], rows, columns)
        for name in [name for name in names if mark not in name][:1]:
            raise InvalidInput(f"{sheet.name}: the column {name!r} does not name a place and a channel.")
        (place, places), (channel, channels) = (
            pd.factorize(np.array([name.rpartition(mark)[part] for name in names], dtype=object)) for part in (0, 2)
        )
        return _Layout(list(places), list(channels), [""] * len(channels), rows, place * len(channels) + channel)

    rows, places = _sorted(sheet, roles.place)
    if roles.channel is None:
        inside = [re.fullmatch(r"(.+?)\s*[(\[](.+)[)\]]", name) for name in names]
        if len({match[1] if match else name for match, name in zip(inside, names, strict=True)}) == len(names):
            units = [match[2] if match else unit for match, unit in zip(inside, units, strict=True)]
            names = [match[1] if match else name for match, name in zip(inside, names, strict=True)]
        return _Layout(places, names, units, rows * len(names), columns)
    if len(names) > 1:
        raise InvalidInput(
            f"{sheet.name} names its channels in {sheet.header[roles.channel]!r}, so it needs one column of numbers, "
            f"not {some(names)}. Choose it: {ask('values', names[0])}."
        )
    channel, channels = _sorted(sheet, roles.channel)
    return _Layout(places, channels, [""] * len(channels), rows * len(channels) + channel, columns)


def _merged(
    sheet: Sheet,
    values: list[np.ndarray],
    moments: np.ndarray,
    times: pd.DatetimeIndex,
    layout: _Layout,
    options: Options,
) -> np.ndarray:
    """The rows to keep. The first of those for one time and series takes the value that stands for them all."""
    keys = pd.Series(moments * (len(layout.places) * len(layout.channels)) + layout.rows)
    rows = np.flatnonzero(keys.duplicated(keep=False))
    if len(rows):
        groups = pd.DataFrame(np.transpose([numbers[rows] for numbers in values])).groupby(keys.iloc[rows].to_numpy())
        differ = (groups.transform("max") > groups.transform("min")).any(axis=1).to_numpy()
        if differ.any() and not options.repeats:
            first, second = np.flatnonzero(keys == keys[rows[differ][0]])[:2]
            raise sheet.fail(
                second,
                f"the time {times[moments[second]]} appears twice with different values, first in {sheet.unit} "
                f"{sheet.lines[first]}. If the clocks went back, give the zone: {ask('timezone', 'Europe/Berlin')}. "
                "If the rows are for different places or quantities, name that column with --place or --channel. "
                f"Otherwise choose {ask('repeats', 'mean')}, first, last or sum.",
            )
        merged = groups.transform(options.repeats or "first").where(groups.transform("count") > 0)
        for n, numbers in enumerate(values):
            values[n] = numbers.copy()
            values[n][rows] = merged[n]
        how = f"by their {options.repeats}" if options.repeats else "as their values agree"
        sheet.notes.append(f"{keys.duplicated().sum():,} row(s) that repeat a time were merged, {how}.")
    return np.flatnonzero(~keys.duplicated())


def _cube(values: list[np.ndarray], moments: np.ndarray, layout: _Layout) -> np.ndarray:
    """Filled some rows at a time, since a whole column would touch every page of a wide table."""
    cube = np.full((moments.max() + 1, len(layout.places), len(layout.channels)), np.nan, dtype=np.float32)
    flat, size = cube.reshape(len(cube), -1), max(2**20 // len(values), 256)
    whole_rows = np.array_equal(layout.columns, np.arange(flat.shape[1]))
    for rows in (slice(first, first + size) for first in range(0, len(moments), size)):
        where = moments[rows] if whole_rows else (moments[rows, None], layout.rows[rows, None] + layout.columns)
        flat[where] = np.array([numbers[rows] for numbers in values], dtype=np.float32).T
    return cube


def _as_frame(array: np.ndarray, options: Options) -> pd.DataFrame:
    if not 1 <= array.ndim <= 3 or array.dtype.kind not in "biuf" or not array.size:
        raise InvalidInput(f"An array must hold numbers as (time, place[, channel]), not {array.dtype} {array.shape}.")
    if options.start is None:
        raise InvalidInput("An array has no times. Give a start and a step, such as start='2024-01-01', step='5min'.")
    cube = np.ma.filled(array.astype(float), np.nan).reshape(*array.shape, *[1] * (3 - array.ndim))
    places = options.places or [str(n) for n in range(cube.shape[1])]
    channels = options.channels or (["value"] if cube.shape[2] == 1 else [str(n) for n in range(cube.shape[2])])
    if (len(places), len(channels)) != cube.shape[1:]:
        raise InvalidInput(f"The array needs {cube.shape[1]} names in places, and {cube.shape[2]} in channels.")
    return pd.DataFrame(cube.reshape(len(cube), -1), columns=pd.MultiIndex.from_product([places, channels]))


def _position(sheet: Sheet, roles: Roles, layout: _Layout, options: Options) -> np.ndarray | None:
    if not roles.position:
        return None
    degrees = pd.DataFrame(np.transpose(read_degrees(sheet, roles.position)))
    position = degrees.groupby(layout.rows // len(layout.channels)).median().to_numpy()
    usable = bool((np.abs(position) <= (90, 360)).all())
    sheet.notes.append(
        "Latitude and longitude " + ("became coordinates." if usable else "are incomplete, and left out.")
    )
    return position if usable else None


def open_table(source: Source, **options: Any) -> Table:
    """Like `read_table`, but with a report of how the table was read. A run trained on it remembers the options."""
    given = make_options(options)
    if not isinstance(source, str | Path | pd.DataFrame | pd.Series):
        source = _as_frame(np.asanyarray(source), given)
    elif given.places or given.channels:
        raise InvalidInput("places and channels name the axes of an array. To choose a table's columns, use values.")
    sheet = open_sheet(source, given, timed=given.start is None)
    time = [] if given.start is not None else time_columns(sheet, given)
    stamps = read_times(sheet, time, given) if time else counted_stamps(sheet, given)
    roles = find_roles(sheet, time, stamps.wall, given)
    layout = _layout(sheet, roles, given)
    own_zone = getattr(sheet.columns[time[0]].dtype, "tz", None) if time else None
    moments, times, step = place_in_time(sheet, stamps, layout.rows, given.timezone or own_zone, given)

    ticks, fill = clock.ticks(times, step), given.fill_gaps or not time
    shape = (int(ticks[-1]) + 1 if fill else len(times), len(layout.places), len(layout.channels))
    if np.prod(shape, dtype=float) > MOST_CELLS:
        raise InvalidInput(
            f"{sheet.name} would need {' × '.join(f'{n:,}' for n in shape)} cells for its times, places and channels. "
            f"The limit is {MOST_CELLS:,}. Read fewer columns with --values, or use a longer --step with --repeats."
        )
    values = read_numbers(sheet, roles.values, given)
    if "" not in given.missing:
        drop_sentinels(values, sheet.notes)
    kept = _merged(sheet, values, moments, times, layout, given)
    values = values if len(kept) == len(moments) else [numbers[kept] for numbers in values]
    cube = _cube(values, moments[kept], replace(layout, rows=layout.rows[kept]))
    if not (mask := np.isfinite(cube)).any():
        raise InvalidInput(f"{sheet.name} has no readings: every value is missing.")

    left_out = [name for name in sheet.header if name not in layout.places] if given.values else []
    facts, graph = read_sides(layout.places, left_out, _position(sheet, roles, layout, given), given, sheet.notes)
    facts |= {"places": (*layout.places,), "channels": (*layout.channels,), "units": given.units or (*layout.units,)}
    series = Series(name=sheet.name, values=cube, mask=mask, times=times, step=step, **facts)
    settled = replace(given, date_order=stamps.order or given.date_order, decimal=sheet.decimal or given.decimal)
    columns: dict[str, Any] = {"time": time, "place": [roles.place], "channel": [roles.channel]}
    return Table(
        series=series.without_gaps() if fill else series,
        notes=tuple(sheet.notes),
        _path=Path(source).expanduser().resolve() if isinstance(source, str | Path) else None,
        _options=settled.stored(),
        _facts={"sum": float(sum(map(np.nansum, values))), "graph": graph}
        | {f"{role}_columns": [sheet.header[n] for n in found if n is not None] for role, found in columns.items()},
    )


def read_table(source: Source, **options: Any) -> Series:
    """Read a CSV, TSV, xlsx or Parquet file, a DataFrame, or an array with a `start` and a `step`.

    A wide table has a row per time and a column per place. A long one has a row per time and place, and a column per
    channel. Times without a row are gaps. What is ambiguous raises an error that names the option to settle it.
    docs/tables.md and `stlab inspect --help` list the options. `open_table` also says what was assumed.
    """
    return open_table(source, **options).series
