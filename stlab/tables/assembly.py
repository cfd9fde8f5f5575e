"""Putting a source's numbers in their places: (time, place, channel)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stlab.data import clock
from stlab.data.series import Series
from stlab.errors import InvalidInput
from stlab.tables import totals
from stlab.tables.across import read_across
from stlab.tables.layout import Layout, Readings, coordinates_of, find_layout
from stlab.tables.limits import check_cells
from stlab.tables.names import plain
from stlab.tables.numbers import drop_sentinels, read_numbers
from stlab.tables.options import Options, ask, make_options
from stlab.tables.report import Table
from stlab.tables.roles import find_roles
from stlab.tables.sheet import Sheet, some
from stlab.tables.sides import read_sides
from stlab.tables.sources import Source, open_source
from stlab.tables.stamps import counted_stamps, counter_column, read_times, time_columns
from stlab.tables.timeline import place_in_time


def _read_down(sheet: Sheet, options: Options) -> Readings:
    """A wide or a long table, in which each row has one time."""
    zone = None
    if options.start is None:
        time = time_columns(sheet, options)
        stamps = read_times(sheet, time, options)
        zone = getattr(sheet.columns[time[0]].dtype, "tz", None)
    else:
        counter = counter_column(sheet, options)
        time = [] if counter is None else [counter]
        stamps = counted_stamps(sheet, counter, options)
    roles = find_roles(sheet, time, stamps.wall, options)
    layout = find_layout(sheet, roles, options)

    if not time and roles.place is not None and len(layout.places) > 1 and options.edition > 1:
        raise InvalidInput(
            f"{sheet.name} names places in {sheet.header[roles.place]!r}, so its lines are not one "
            "step each. Name the column that counts the steps with --time (time=). "
            "If the table has dates, leave out --start."
        )
    coordinates = None
    if roles.position:
        place_codes = layout.row_offsets // len(layout.channels)
        coordinates = coordinates_of(sheet, roles.position, place_codes)
    facts = {
        "layout": "wide" if roles.place is None else "long",
        "time_columns": [sheet.header[column] for column in time],
        "place_columns": _headings(sheet, roles.place, options.place),
        "channel_columns": _headings(sheet, roles.channel, options.channel),
    }
    return Readings(
        sheet=sheet,
        stamps=stamps,
        layout=layout,
        numbers=partial(read_numbers, sheet, roles.values, options),
        facts=facts,
        coordinates=coordinates,
        keys=tuple(roles.keys),
        zone=zone,
    )


def _headings(sheet: Sheet, column: int | None, given: Sequence[str]) -> list[str]:
    if column is None:
        return []
    return list(given) if len(given) > 1 else [sheet.header[column]]


def _repeat_advice(found: Readings, times: pd.DatetimeIndex, rows: np.ndarray) -> str:
    """What may be the cause of two `rows` with one time, and the option for that."""
    sheet = found.sheet
    if found.keys:
        keys = [sheet.header[column] for column in found.keys]
        cells = [sheet.joined(found.keys)[row] for row in rows]
        return (
            f"The rows differ in {some(keys)} ({some(cells)}), which is a further key. "
            f"Forecast each by itself with {ask('channel', keys[0])}, or add it to the place with "
            f"a second --place. Or add them up with {ask('repeats', 'sum')}."
        )
    advice = (
        "If the rows are for different places or quantities, name that column with --place or "
        f"--channel. Otherwise choose {ask('repeats', 'mean')}, first, last or sum."
    )
    wall = found.stamps.wall[rows[0]]
    within_days = len(times) > 1 and (times[1:] - times[:-1]).min() < pd.Timedelta(days=1)
    if within_days and times.tz is None and (wall.hour <= 4 or wall.hour >= 22):
        return (
            f"If the clocks went back, give the zone: {ask('timezone', 'Europe/Berlin')}. {advice}"
        )
    return advice


def _merge_repeats(
    found: Readings,
    values: list[np.ndarray],
    time_codes: np.ndarray,
    times: pd.DatetimeIndex,
    options: Options,
) -> np.ndarray:
    """The rows to keep: of those for one time, place and channel, the first.

    In `values`, that row takes the value that stands for them all.
    """
    sheet = found.sheet
    layout = found.layout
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
            f"{_repeat_advice(found, times, np.array([first, second]))}"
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


def _arrange(values: list[np.ndarray], time_codes: np.ndarray, layout: Layout) -> np.ndarray:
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


def _leave_out(found: Readings, readings: np.ndarray, options: Options) -> list[str]:
    """The names of the places and channels that are not to be forecast. Notes say why."""
    layout = found.layout
    notes = found.sheet.notes
    known = {*layout.places, *layout.channels, *found.sheet.header}
    names = [name for name in options.leave_out if name in known]
    unknown = [name for name in options.leave_out if name not in known]
    if names:
        notes.append(f"Left out: {some(names)}.")
    if unknown:
        notes.append(f"Nothing is called {some(unknown)}, so that was not left out.")
    if options.keep_all or options.edition == 1:
        return names

    kind = found.facts["layout"]
    sums = []
    codes = []
    if kind != "array":
        sums += [layout.places[n] for n in totals.find_totals(readings, layout.places, True)]
    if kind in ("wide", "across"):
        codes += [layout.places[n] for n in totals.find_code_places(readings, layout.places)]
    if kind != "array" and len(layout.channels) > 1:
        codes += [layout.channels[n] for n in totals.find_code_channels(readings, layout.channels)]
        is_reading = ~pd.Index(layout.channels).isin(codes)
        channels = list(compress(layout.channels, is_reading))
        by_channel = readings.swapaxes(1, 2)[:, is_reading]
        sums += [channels[n] for n in totals.find_totals(by_channel, channels, False)]

    chosen = {plain(name) for name in options.values}  # what was asked for by name stays
    for what, more in (("a total or mean of the others", sums), ("a code or a constant", codes)):
        more = [name for name in more if name not in names and plain(name) not in chosen]
        if more:
            notes.append(f"Left out, as {what}: {some(more)}. To forecast it, add --keep-all.")
            names += more
    return names


def _sum_of(values: list[np.ndarray], layout: Layout, kept: np.ndarray) -> float:
    """The sum in double precision. `kept` says which (place, channel) count."""
    kept_pairs = None if kept.all() else kept.ravel()
    total = 0.0
    for numbers, offset in zip(values, layout.column_offsets, strict=True):
        if kept_pairs is not None:
            numbers = numbers[kept_pairs[layout.row_offsets + offset]]
        total += float(np.nansum(numbers, dtype=float))
    return total


def _read_readings(
    found: Readings, time_codes: np.ndarray, times: pd.DatetimeIndex, options: Options
) -> tuple[np.ndarray, float, list[str]]:
    """The readings as (time, place, channel), their sum, and the names of what was left out.

    `found` loses those places and channels too.
    """
    values = found.numbers()
    if "" not in options.missing:
        drop_sentinels(values, found.sheet.notes)

    layout = found.layout
    kept = _merge_repeats(found, values, time_codes, times, options)
    if len(kept) < len(time_codes):
        values = [numbers[kept] for numbers in values]
        time_codes = time_codes[kept]
        layout = replace(layout, row_offsets=layout.row_offsets[kept])
    readings = _arrange(values, time_codes, layout)

    left_out = _leave_out(found, readings, options)
    places = ~pd.Index(layout.places).isin(left_out)
    channels = ~pd.Index(layout.channels).isin(left_out)
    total = _sum_of(values, layout, np.outer(places, channels))
    if not places.all():
        readings = np.compress(places, readings, axis=1)
        found.coordinates = None if found.coordinates is None else found.coordinates[places]
    if not channels.all():
        readings = np.compress(channels, readings, axis=2)
    found.layout = replace(
        layout,
        places=list(compress(layout.places, places)),
        channels=list(compress(layout.channels, channels)),
        units=list(compress(layout.units, channels)),
    )
    return readings, total, left_out


def open_table(source: Source, **options: Any) -> Table:
    """Like `read_table`, but with a report of how the table was read.

    A run trained on it remembers the options.
    """
    given = make_options(options)
    found = open_source(source, given)
    if isinstance(found, Sheet):
        if given.places or given.channels or given.axes:
            raise InvalidInput(
                "places, channels and axes name the axes of an array. "
                "To choose a table's columns, use values."
            )
        found = read_across(found, given) if found.across else _read_down(found, given)
    sheet = found.sheet
    layout = found.layout

    # The times.
    zone = given.timezone or found.zone
    time_codes, times, step = place_in_time(sheet, found.stamps, layout.row_offsets, zone, given)
    fill_gaps = given.fill_gaps or given.start is not None or bool(clock.working_week(step))
    num_times = len(times)
    if fill_gaps:
        num_times = int(clock.ticks(times, step)[-1]) + 1
    advice = "Read fewer columns with --values, or use a longer --step with --repeats."
    check_cells(sheet.name, (num_times, len(layout.places), len(layout.channels)), advice)

    # The readings.
    readings, total, left_out = _read_readings(found, time_codes, times, given)
    layout = found.layout
    mask = np.isfinite(readings)
    if not mask.any():
        raise InvalidInput(f"{sheet.name} has no readings: every value is missing.")

    # What is known about the places.
    unread = left_out
    if given.values:
        unread = left_out + [name for name in sheet.header if name not in layout.places]
    grid = found.grid if found.grid and np.prod(found.grid) == len(layout.places) else None
    about_places, graph = read_sides(
        layout.places, unread, found.coordinates, grid, given, sheet.notes
    )

    series = Series(
        name=sheet.name,
        values=readings,
        mask=mask,
        times=times,
        step=step,
        places=tuple(layout.places),
        channels=tuple(layout.channels),
        units=tuple(given.units or layout.units),
        grid=grid,
        **about_places,
    )
    if fill_gaps:
        series = series.without_gaps()

    # The account of how the table was read. What this file has settled holds for newer ones too.
    path = None
    if isinstance(source, str | Path):
        path = Path(source).expanduser().resolve()
    settled = replace(
        given,
        date_order=found.stamps.order or given.date_order,
        decimal=sheet.decimal or given.decimal,
        weeks=found.stamps.weeks or given.weeks,
        pad_rows=sheet.padded or given.pad_rows,
        leave_out=left_out,
        keep_all=given.edition > 1,
    )
    facts = {"sum": total, "graph": graph, **found.facts}
    return Table(
        series=series,
        notes=tuple(sheet.notes),
        path=path,
        options=settled.stored(),
        facts=facts,
        reopen=partial(open_table, source, **options),
    )


def read_table(source: Source, **options: Any) -> Series:
    """Read a file, a DataFrame, an xarray object, or an array with a `start` and a `step`.

    A file may be CSV, TSV, xlsx, Parquet, .npy, .npz, HDF5 or NetCDF.

    A wide table has a row per time and a column per place. A long one has a row per time and
    place, and a column per channel. The times may also run along the top.
    Times without a row are gaps. What is ambiguous raises an
    error that names the option to settle it. docs/tables.md and `stlab inspect --help` list the
    options. `open_table` also says what was assumed.
    """
    return open_table(source, **options).series
