"""Which columns hold the place, the channel and the readings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from stlab.errors import InvalidInput
from stlab.tables.dates import is_clock, is_date
from stlab.tables.names import (
    CHANNELS,
    COUNTER,
    LATITUDE,
    LONGITUDE,
    PARTS,
    PLACE,
    SURELY_PLACE,
    part_names,
    plain,
)
from stlab.tables.numbers import is_missing, is_number, is_text, without_flags
from stlab.tables.options import Options
from stlab.tables.sheet import Sheet, some

MOST_KEY_COLUMNS = 50


class Roles(NamedTuple):
    """Column numbers.

    A wide table has no `place`. `position` is a long table's latitude and longitude. `keys` are
    further columns that tell apart the rows of one time, place and channel.
    """

    place: int | None
    channel: int | None
    values: list[int]
    position: list[int]
    keys: list[int]


class _Candidate(NamedTuple):
    """A column that could name the place. The fields are compared in order, and the least wins."""

    unusual_name: bool
    not_text: bool
    repeats_left: int
    column: int


def _count_repeats(keys: list[np.ndarray]) -> int:
    """How many rows agree with an earlier row in all of these columns."""
    table = pd.DataFrame(dict(enumerate(keys)))
    return int(table.duplicated().sum())


def _has_place_name(sheet: Sheet, column: int) -> bool:
    return PLACE.fullmatch(plain(sheet.header[column])) is not None


def _times_repeat(time_codes: np.ndarray) -> bool:
    """Whether many rows share their time with another, as in a long table."""
    num_times = time_codes.max() + 1
    return num_times <= 0.75 * len(time_codes)


def _given_column(sheet: Sheet, names: Sequence[str]) -> int:
    """The column that an option names. Several are joined into a new one."""
    columns = [sheet.find(name) for name in names]
    if len(columns) == 1:
        return columns[0]
    return sheet.add(", ".join(names), sheet.joined(columns))


def _find_channel(
    sheet: Sheet, free: list[int], time_codes: np.ndarray, options: Options
) -> int | None:
    if options.channel:
        return _given_column(sheet, options.channel)
    if _times_repeat(time_codes):
        for column in free:
            if plain(sheet.header[column]) in CHANNELS and is_text(sheet, column, options):
                return column
    return None


def _find_place(
    sheet: Sheet, free: list[int], time_codes: np.ndarray, channel: int | None, options: Options
) -> int | None:
    """The column that best tells apart the rows of one time and channel."""
    if options.place:
        return _given_column(sheet, options.place)
    num_rows = len(time_codes)
    num_times = time_codes.max() + 1
    times_repeat = _times_repeat(time_codes)
    keys = [time_codes]
    if channel is not None:
        channel_codes, _ = sheet.coded(channel)
        keys.append(channel_codes)

    candidates = []
    for column in free:
        if column == channel:
            continue
        cells = sheet.columns[column]
        usual_name = _has_place_name(sheet, column)
        text = is_text(sheet, column, options)
        if usual_name:
            codes, distinct = sheet.coded(column)  # as it was typed: 007 is not 7
        elif times_repeat and (text or len(free) <= MOST_KEY_COLUMNS):
            codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        else:
            continue
        if len(distinct) >= num_rows:
            continue

        repeats_left = _count_repeats([*keys, codes])
        tells_rows_apart = times_repeat and repeats_left < _count_repeats(keys) / 2
        whole_numbers = not pd.api.types.is_float_dtype(cells)
        most_times_present = len(distinct) * num_times <= 1.5 * num_rows
        like_place_numbers = whole_numbers and most_times_present and repeats_left == 0
        sure_name = SURELY_PLACE.fullmatch(plain(sheet.header[column]))
        surely_place_numbers = whole_numbers and sure_name and 2 * len(distinct) <= num_rows

        if tells_rows_apart and (usual_name or text or like_place_numbers):
            candidates.append(_Candidate(not usual_name, not text, repeats_left, column))
        elif usual_name and (text or surely_place_numbers):
            # Only its name speaks for this column, so it ranks behind all the others.
            candidates.append(_Candidate(True, True, num_rows, column))

    return min(candidates).column if candidates else None


def _is_label(cell: str) -> bool:
    return not is_missing(without_flags(cell)) and not is_number(without_flags(cell))


def _find_keys(sheet: Sheet, free: list[int], known: list[np.ndarray]) -> list[int]:
    """Columns, such as an age band, that tell apart the rows that agree in all that is `known`."""
    num_rows = len(sheet.lines)
    repeats_left = _count_repeats(known)
    if repeats_left < num_rows / 5 or len(free) > MOST_KEY_COLUMNS:
        return []
    labels = [column for column in free if sheet.mostly(column, _is_label)]
    whole = [column for column in free if pd.api.types.is_integer_dtype(sheet.columns[column])]

    keys: list[int] = []
    for column in labels + whole:
        codes, distinct = pd.factorize(sheet.columns[column], use_na_sentinel=False)
        with_it = _count_repeats([*known, codes])
        # A key has few values, and most groups of rows have each of them. Readings have many.
        is_complete = (num_rows - repeats_left) * len(distinct) <= 1.25 * num_rows
        if column in labels:
            is_key = 2 * len(distinct) <= num_rows
        else:
            is_key = is_complete and with_it == 0 and len(keys) + 1 < len(free)
        if is_key and with_it < repeats_left:
            keys.append(column)
            known = [*known, codes]
            repeats_left = with_it
    return keys if repeats_left < num_rows / 20 else []


def _numbers_weeks(name: str, cells: pd.Series, wall: pd.DatetimeIndex, edition: int) -> bool:
    """Whether a column beside the dates has their weeks or those weeks' years, in any system."""
    if name in part_names("year", edition):
        numbers = cells.to_numpy(dtype=float, na_value=np.nan)
        return bool((np.abs(numbers - wall.year.to_numpy()) <= 1).all())
    if name in part_names("week", edition):
        numbers = np.nan_to_num(cells.to_numpy(dtype=float, na_value=np.nan), nan=0, posinf=0)
        apart = np.abs(numbers % 100 - wall.isocalendar().week.to_numpy(dtype=float))
        return bool(((apart <= 1) | (apart >= 51)).all())
    return False


def _why_not_readings(
    sheet: Sheet, column: int, before_time: bool, wall: pd.DatetimeIndex, options: Options
) -> str | None:
    """What a column holds instead of readings, or None. "" is for one that deserves no note."""
    name = plain(sheet.header[column])
    cells = sheet.columns[column]
    if sheet.mostly(column, lambda cell: is_date(cell) or is_clock(cell)):
        return "further times"
    if is_text(sheet, column, options):
        return "text"
    if not sheet.header[column] and not sheet.sample(column):
        return ""
    if not pd.api.types.is_numeric_dtype(cells):
        return None

    if options.edition > 1 and _numbers_weeks(name, cells, wall, options.edition):
        return "parts of the time"
    if name in PARTS:
        numbers = cells.to_numpy(dtype=float, na_value=np.nan)
        part = wall.isocalendar().week if name == "week" else getattr(wall, name)
        if np.array_equal(numbers, np.asarray(part, dtype=float)):
            return "parts of the time"
    elif COUNTER.fullmatch(name):
        numbers = cells.to_numpy(dtype=float, na_value=np.nan)
        consecutive = cells.is_unique and np.ptp(numbers) == len(cells) - 1
        counts_rows = consecutive and numbers.min() in (0, 1)
        unnamed = not name or name.startswith(("unnamed", "index"))
        like_an_index = before_time and (cells.is_unique or unnamed)
        if (numbers % 1 == 0).all() and (counts_rows or like_an_index):
            return "row numbers"
    return None


def _is_about_the_place(sheet: Sheet, column: int, place_codes: np.ndarray) -> bool:
    """Whether a column of a long table holds one fact per place, such as its elevation."""
    cells = sheet.columns[column]
    name = plain(sheet.header[column])
    named_so = name in ("elevation", "altitude") or _has_place_name(sheet, column)
    num_places = place_codes.max() + 1
    many_rows_per_place = len(place_codes) > 3 * num_places
    if named_so or (many_rows_per_place and cells.nunique() > 1):
        values_per_place = cells.groupby(place_codes).nunique()
        return values_per_place.max() == 1
    return False


def _find_readings(
    sheet: Sheet,
    free: list[int],
    time: list[int],
    place_codes: np.ndarray | None,
    wall: pd.DatetimeIndex,
    options: Options,
) -> list[int]:
    """Those of the `free` columns that hold readings. Notes say why the others were left out."""
    readings = []
    skipped: dict[str, list[str]] = {}
    for column in free:
        before_time = bool(time) and column < min(time)
        reason = _why_not_readings(sheet, column, before_time, wall, options)
        if reason is None and place_codes is not None:
            if _is_about_the_place(sheet, column, place_codes):
                reason = "facts about the place"
            elif not sheet.sample(column):
                reason = "nothing"

        if reason is not None:
            skipped.setdefault(reason, []).append(sheet.header[column])
        elif sheet.header[column]:
            readings.append(column)
        else:
            raise InvalidInput(
                f"{sheet.name}: column {column + 1} has numbers but no name. "
                "The header must name every column."
            )

    for reason, names in skipped.items():
        if reason:
            sheet.notes.append(f"Left out, as they hold {reason}: {some(names)}.")
    return readings


def find_roles(sheet: Sheet, time: list[int], wall: pd.DatetimeIndex, options: Options) -> Roles:
    """The roles of the columns other than `time`. `wall` is each row's time on the clock."""
    values = [sheet.find(name) for name in options.values]
    taken = {*time, *values}
    for names in (options.place, options.channel):
        if len(names) > 1:
            taken.update(sheet.find(name) for name in names)
    free = [column for column in range(len(sheet.header)) if column not in taken]

    time_codes, _ = pd.factorize(wall)
    channel = _find_channel(sheet, free, time_codes, options)
    place = _find_place(sheet, free, time_codes, channel, options)
    guessed = place is not None and not options.place and not _has_place_name(sheet, place)
    if place is None:  # with nothing else to tell rows apart, a "variable" is the place
        place = channel
        channel = None
    free = [column for column in free if column not in (place, channel)]

    keys = []
    if options.edition > 1:
        known = [sheet.coded(column)[0] for column in (place, channel) if column is not None]
        keys = _find_keys(sheet, free, [time_codes, *known])
        free = [column for column in free if column not in keys]
    if place is None and keys and sheet.mostly(keys[0], _is_label):
        place = keys.pop(0)
        guessed = not _has_place_name(sheet, place)
    if place is not None and guessed:
        # Words name a place sooner than 20-39 does.
        if keys and is_text(sheet, keys[0], options) and not is_text(sheet, place, options):
            keys.append(place)
            place = keys.pop(0)
        sheet.notes.append(
            f"The column {sheet.header[place]!r} was taken for the place. "
            "If not, use --place or --time."
        )
    if keys and options.repeats:
        sheet.notes.append(f"The rows were merged over {some([sheet.header[k] for k in keys])}.")

    place_codes = None
    position = []
    if place is not None:
        place_codes, _ = sheet.coded(place)
        latitude = sheet.named(LATITUDE)
        longitude = sheet.named(LONGITUDE)
        if latitude is not None and longitude is not None:
            position = [column for column in (latitude, longitude) if column in free]
    free = [column for column in free if column not in position]

    if not values:
        free = [column for column in free if sheet.header[column] not in options.leave_out]
        values = _find_readings(sheet, free, time, place_codes, wall, options)
    if not values:
        raise InvalidInput(f"{sheet.name} has no column of numbers among {some(sheet.header)}.")
    return Roles(place, channel, values, position if len(position) == 2 else [], keys)
