"""Where each of a source's numbers belongs: at which place, and in which channel."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from stlab.errors import InvalidInput
from stlab.tables.dates import Stamps
from stlab.tables.names import appearance
from stlab.tables.numbers import read_degrees
from stlab.tables.options import Options, ask
from stlab.tables.roles import Roles
from stlab.tables.sheet import LEVELS, Sheet, first_row, some
from stlab.tables.stamps import counted_stamps, read_times


@dataclass
class Layout:
    """Where each number of a sheet belongs.

    The pairs of a place and a channel are numbered `place * len(channels) + channel`. The number
    in row r and column c belongs to the pair `row_offsets[r] + column_offsets[c]`.
    """

    places: list[str]
    channels: list[str]
    units: list[str]
    row_offsets: np.ndarray
    column_offsets: np.ndarray


@dataclass(kw_only=True)
class Readings:
    """What every kind of source becomes: columns of numbers, whose rows have times.

    sheet: says where each row stood, and collects the notes.
    numbers: makes the columns, with NaN for missing values. They must not be written to.
    facts: how they were found, for the report.
    keys: further columns of `sheet` that tell apart the rows of one time, place and channel.
    zone: the time zone, if the source knows it.
    """

    sheet: Sheet
    stamps: Stamps
    layout: Layout
    numbers: Callable[[], list[np.ndarray]]
    facts: dict[str, Any]
    coordinates: np.ndarray | None = None
    grid: tuple[int, int] | None = None
    keys: tuple[int, ...] = ()
    zone: Any = None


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


def wide_layout(sheet: Sheet, names: list[str], units: list[str], options: Options) -> Layout:
    """Each column is a place, or a place and a channel."""
    row_offsets = np.zeros(len(sheet.lines), dtype=np.int64)
    mark = LEVELS if LEVELS in names[0] else options.channel_mark
    if not mark:
        unit = units[0] if len(set(units)) == 1 else ""
        return Layout(names, ["value"], [unit], row_offsets, np.arange(len(names)))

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
    return Layout(list(places), list(channels), no_units, row_offsets, column_offsets)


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


def find_layout(sheet: Sheet, roles: Roles, options: Options) -> Layout:
    names = [sheet.header[column] for column in roles.values]
    units = [sheet.units[column] if sheet.units else "" for column in roles.values]
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise InvalidInput(
            f"{sheet.name}: these columns appear more than once: {some(repeated)}. "
            "Rename or drop them."
        )
    if roles.place is None:
        return wide_layout(sheet, names, units, options)

    # A long table: each row names its place.
    place_codes, places = _sorted_names(sheet, roles.place)
    column_offsets = np.arange(len(names))
    if roles.channel is None:
        channels, units = _split_off_units(names, units)
        return Layout(places, channels, units, place_codes * len(channels), column_offsets)

    # Each row names its channel as well.
    if len(names) > 1:
        raise InvalidInput(
            f"{sheet.name} names its channels in {sheet.header[roles.channel]!r}, so it needs one "
            f"column of numbers, not {some(names)}. Choose it: {ask('values', names[0])}."
        )
    channel_codes, channels = _sorted_names(sheet, roles.channel)
    row_offsets = place_codes * len(channels) + channel_codes
    no_units = [""] * len(channels)
    return Layout(places, channels, no_units, row_offsets, column_offsets)


def coordinates_of(sheet: Sheet, position: list[int], place_codes: np.ndarray) -> np.ndarray | None:
    """(place, 2), from the columns of latitude and longitude."""
    degrees = np.transpose(read_degrees(sheet, position))  # (row, 2)
    by_place = pd.DataFrame(degrees).groupby(place_codes)
    coordinates = by_place.median().to_numpy()
    if (np.abs(coordinates) <= (90, 360)).all():
        sheet.notes.append("Latitude and longitude became coordinates.")
        return coordinates
    sheet.notes.append("Latitude and longitude are incomplete, and left out.")
    return None


def _chosen_by_values(name: str, layout: Layout, options: Options) -> tuple[list[int], list[int]]:
    """The places and the channels that `values` names. If it names none of a kind, all count."""
    places = []
    channels = []
    for wanted in dict.fromkeys(options.values):
        if wanted in layout.places:
            places.append(layout.places.index(wanted))
        elif wanted in layout.channels:
            channels.append(layout.channels.index(wanted))
        else:
            raise InvalidInput(
                f"{name} has no place or channel {wanted!r}. "
                f"Its places are {some(layout.places)}, and its channels {some(layout.channels)}."
            )
    return places or list(range(len(layout.places))), channels or list(range(len(layout.channels)))


def of_columns(
    times: Sheet,
    layout: Layout,
    columns: list[np.ndarray],
    options: Options,
    coordinates: np.ndarray | None,
    facts: dict[str, Any],
) -> Readings:
    """A column of numbers for each place and channel.

    times: one column, of times or of counted steps. Or none, if each row is a step.
    """
    if options.start is None:
        stamps = read_times(times, [0], options)
    else:
        stamps = counted_stamps(times, 0 if times.columns else None, options)

    if options.values:
        places, channels = _chosen_by_values(times.name, layout, options)
        old_places, old_channels = np.divmod(layout.column_offsets, len(layout.channels))
        new_places = pd.Index(places).get_indexer(old_places)
        new_channels = pd.Index(channels).get_indexer(old_channels)
        kept = np.flatnonzero((new_places >= 0) & (new_channels >= 0))
        if len(kept) == 0:
            raise InvalidInput(f"{times.name} has no readings for {some(options.values)}.")
        columns = [columns[column] for column in kept]
        coordinates = None if coordinates is None else coordinates[places]
        layout = replace(
            layout,
            places=[layout.places[place] for place in places],
            channels=[layout.channels[channel] for channel in channels],
            units=[layout.units[channel] for channel in channels],
            column_offsets=(new_places * len(channels) + new_channels)[kept],
        )
    return Readings(
        sheet=times,
        stamps=stamps,
        layout=layout,
        numbers=columns.copy,
        facts=facts,
        coordinates=coordinates,
    )
