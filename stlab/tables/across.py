"""A table with its times along the top. It is read as its transpose would be."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from stlab.errors import InvalidInput
from stlab.tables.headings import as_time
from stlab.tables.layout import Readings, coordinates_of, of_columns, wide_layout
from stlab.tables.limits import check_cells
from stlab.tables.names import LATITUDE, LONGITUDE, MEASURE, PLACE, plain
from stlab.tables.numbers import is_number, read_numbers
from stlab.tables.options import Options, ask
from stlab.tables.sheet import LEVELS, Sheet, some


def _unpacked(sheet: Sheet, labels: list[int]) -> tuple[list[int], bool]:
    r"""Eurostat packs the labels into one column, named like unit,sex,geo\time.

    Returns the labels' columns, and whether they came from such a one.
    """
    if len(labels) != 1 or "\\" not in sheet.header[labels[0]]:
        return labels, False
    names = sheet.header[labels[0]].partition("\\")[0].split(",")
    rows = [text.split(",") for text in sheet.text(labels[0])]
    if any(len(row) != len(names) for row in rows):
        return labels, False
    unpacked = []
    for name, cells in zip(names, zip(*rows, strict=True), strict=True):
        unpacked.append(sheet.add(name.strip(), [cell.strip() for cell in cells]))
    return unpacked, True


def _enough_to_tell_apart(
    sheet: Sheet, candidates: list[int], beside: list[int], name_all: bool = True
) -> list[int]:
    """The `candidates`, in order, that tell apart more rows than the columns before them do.

    name_all: also take a column if some rows would otherwise have no name.
    """
    chosen: list[int] = []
    num_distinct = len(set(sheet.joined(beside, LEVELS)))
    for column in candidates:
        with_it = len(set(sheet.joined([*beside, *chosen, column], LEVELS)))
        if with_it > num_distinct or (name_all and "" in sheet.joined(chosen)):
            chosen.append(column)
            num_distinct = with_it
    return chosen


def _names_each_row(sheet: Sheet, place: list[int], channel: list[int]) -> bool:
    names = sheet.joined(place)
    pairs = set(zip(names, sheet.joined(channel), strict=True))
    return "" not in names and len(pairs) == len(names)


def _find_place(sheet: Sheet, labels: list[int], channel: list[int]) -> list[int]:
    """One column of words if that is enough, or else several, or else one of numbers."""
    words = [column for column in labels if sheet.mostly(column, lambda cell: not is_number(cell))]
    usual = [column for column in labels if PLACE.fullmatch(plain(sheet.header[column]))]
    varying = [column for column in words if len(sheet.coded(column)[1]) > 1]

    choices = [[column] for column in words if column in usual]
    choices += [[column] for column in words]
    choices.append(_enough_to_tell_apart(sheet, varying, channel))
    choices += [[column] for column in usual + labels[:1]]
    for place in choices:
        if _names_each_row(sheet, place, channel):
            return place
    return _enough_to_tell_apart(sheet, varying or labels[:1], channel)


def _find_keys(
    sheet: Sheet, labels: list[int], packed: bool, options: Options
) -> tuple[list[int], list[int]]:
    """The columns that name a row's place, and those that name its channel."""
    place = [sheet.find(name) for name in options.place]
    channel = [sheet.find(name) for name in options.channel]
    free = [column for column in labels if column not in place + channel]
    if packed and not place:
        place = [column for column in free if plain(sheet.header[column]) == "geo"]
        free = [column for column in free if column not in place]

    # pandas writes nothing above the two levels of a (place, channel) index.
    if not channel and [sheet.header[column] for column in free] == ["", ""]:
        return free[:1], free[1:]

    measures = [column for column in free if MEASURE.fullmatch(plain(sheet.header[column]))]
    if packed and place:
        measures = free
    others = [column for column in free if column not in measures]
    if not channel:
        alone = place or _find_place(sheet, others, [])
        if not _names_each_row(sheet, alone, []):
            channel = _enough_to_tell_apart(sheet, measures, [], name_all=False)
    place = place or _find_place(sheet, others, channel)
    if not place:  # with nothing else to tell rows apart, a "variable" is the place
        return channel or measures[:1], []
    return place, channel


def _merge_rows(
    sheet: Sheet, numbers: np.ndarray, names: list[str], options: Options
) -> tuple[np.ndarray, list[str]]:
    """One row of `numbers` for each name."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if not repeated:
        return numbers, names
    groups = pd.DataFrame(numbers).groupby(np.array(names, dtype=object), sort=False)
    in_conflict = (groups.max() > groups.min()).any(axis=1)
    if in_conflict.any() and not options.repeats:
        name = in_conflict.idxmax()
        first, second = [row for row, other in enumerate(names) if other == name][:2]
        problem = (
            f"{name.replace(LEVELS, ': ')!r} has a second row with different values, after "
            f"{sheet.unit} {sheet.lines[first]}. Name the columns that tell them apart with "
            f"--place or --channel, or choose {ask('repeats', 'sum')}, mean, first or last."
        )
        raise sheet.fail(second, problem)

    merged = groups.agg(options.repeats or "first").where(groups.count() > 0)
    how = f"by their {options.repeats}" if options.repeats else "as their values agree"
    sheet.notes.append(
        f"{len(names) - len(merged):,} row(s) that repeat a name were merged, {how}."
    )
    return merged.to_numpy(), list(merged.index)


def _time_sheet(sheet: Sheet, times: dict[int, str]) -> Sheet:
    """The headings as a column."""
    return Sheet(
        name=sheet.name,
        header=["year"],  # so that 2001/02 is a season
        columns=[pd.Series(list(times.values()), dtype=object)],
        lines=np.array(list(times)) + 1,
        unit="column",
        notes=sheet.notes,
    )


def read_across(sheet: Sheet, options: Options) -> Readings:
    times = {}
    labels = []
    for column, heading in enumerate(sheet.header):
        time = as_time(heading, options)
        if time is not None:
            times[column] = time
        elif heading or (not times and sheet.sample(column)):
            labels.append(column)
    if len(times) < 2:
        raise InvalidInput(
            f"{sheet.name}: found no times along the top, in {some(sheet.header)}. Give their "
            "spelling with --time-format, or if they only count the steps, --start and --step."
        )
    first_time = min(times)
    for column in labels:
        heading = sheet.header[column]
        among_times = first_time < column and heading[:1].isdigit()
        has_numbers = any(is_number(cell) for cell in sheet.sample(column))
        if among_times and has_numbers and heading not in options.leave_out:
            raise InvalidInput(
                f"{sheet.name}, column {column + 1}: cannot read {heading!r} as a time like the "
                f"others. Correct it, or give {ask('leave_out', heading)}."
            )
    check_cells(sheet.name, (len(times), len(sheet.lines)), "Keep fewer rows.")

    # What names the rows.
    position = [column for column in map(sheet.named, (LATITUDE, LONGITUDE)) if column is not None]
    labels, packed = _unpacked(sheet, [column for column in labels if column not in position])
    place, channel = _find_keys(sheet, labels, packed, options)
    places = sheet.joined(place) if place else [str(row) for row in range(len(sheet.lines))]
    if "" in places:
        raise sheet.fail(places.index(""), "the name is empty.", place[0])
    names = places
    if channel:
        names = [LEVELS.join(pair) for pair in zip(places, sheet.joined(channel), strict=True)]
    unused = [sheet.header[column] for column in labels if column not in place + channel]
    if any(unused):
        sheet.notes.append(f"Left out, as they are neither times nor names: {some(unused)}.")

    numbers = np.column_stack(read_numbers(sheet, list(times), options))  # (row, time)
    numbers, distinct_names = _merge_rows(sheet, numbers, names, options)
    time_sheet = _time_sheet(sheet, times)
    time_sheet.decimal = sheet.decimal
    layout = wide_layout(time_sheet, distinct_names, [""], options)

    coordinates = None
    if len(position) == 2 and not options.channel_mark:
        place_codes = pd.Index(layout.places).get_indexer(places)
        coordinates = coordinates_of(sheet, position, place_codes)
    facts = {
        "layout": "across",
        "time_columns": [],
        "place_columns": [re.sub(r"\\.*", "", sheet.header[column]) for column in place],
        "channel_columns": [sheet.header[column] for column in channel],
    }
    return of_columns(time_sheet, layout, list(numbers), options, coordinates, facts)
