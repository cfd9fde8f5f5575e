"""Numbers as people write them, and the ways of writing none."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from stlab.tables.options import Options, ask
from stlab.tables.sheet import Sheet, first_row

_MISSING_WORDS = {"", "null", "\\n", "none", "nil", "missing", "no data"}
_MISSING_ABBREVIATIONS = {"na", "n/a", "n.a.", "nan", "-nan", "<na>", "nd", "n.d."}
_MISSING_SIGNS = {"-", "--", "---", "–", "—", "?", ".", "..", "...", ":"}
_SHEET_ERRORS = {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
MISSING = frozenset(_MISSING_WORDS | _MISSING_ABBREVIATIONS | _MISSING_SIGNS | _SHEET_ERRORS)
SENTINELS = (-999, -999.9, -9999, -9999.9, -99999)
MARKS = {"point": ".", "comma": ","}

_WRITTEN_NUMBER = re.compile(
    r"([-+]?)\s?([$€£¥₹]?)\s?([-+]?)"  # a sign, before or after a currency
    r"([\d.,' ]*\d[.,]?(?:[eE][-+]?\d+)?)"  # the digits
    r"\s?([$€£¥₹%]?)"  # a currency or percent sign
)
# Eurostat marks a value as provisional (p), estimated (e), after a break (b), and so on.
# Others write [p], or a footnote's sign.
_FLAG = r"\s+\(?[bcdefinprsuz]{1,4}\)?|\s*\[[bepru]\]|\s*[*†‡]{1,3}"
_FLAGGED = re.compile(rf"(?P<number>.*\d)(?:{_FLAG})|:\s*\(?@?[A-Za-z]{{1,4}}\)?")
_NUMBER_START = re.compile(r"[-+<>]?\s?[.,]?\d")


def _digits_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    return re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{thousands}' ])(?:\d{{3}}\2)*\d{{3}}"  # bare, or in threes
        rf"|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}})"  # or as in India
        rf"(?:[{decimal}]\d*)?(?:[eE].+)?"
    )


_DIGITS = {
    "point": _digits_pattern(decimal=".", thousands=","),
    "comma": _digits_pattern(decimal=",", thousands="."),
}
_WITHOUT_THOUSANDS_MARKS = {
    "point": str.maketrans("", "", "' ,"),
    "comma": str.maketrans("", "", "' ."),
}


def _split_number(cell: str) -> tuple[int, str, str] | None:
    """The sign, the digits with their marks, and any currency or percent sign."""
    text = unicodedata.normalize("NFKC", cell).strip()
    text = text.removeprefix("'")
    text = text.replace("−", "-").replace("’", "'")
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]

    match = _WRITTEN_NUMBER.fullmatch(text)
    if match is None:
        return None
    outer_sign, prefix, inner_sign, digits, suffix = match.groups()
    if outer_sign and inner_sign:
        return None
    sign = -1 if "-" in (outer_sign, inner_sign) else 1
    return sign, digits, prefix + suffix


def _parse_number(cell: str, decimal: str) -> tuple[float, str] | None:
    """The value, and any currency or percent sign. None if this is no number with that mark."""
    parts = _split_number(cell)
    if parts is None:
        return None
    sign, digits, symbol = parts
    if not _DIGITS[decimal].fullmatch(digits):
        return None
    digits = digits.translate(_WITHOUT_THOUSANDS_MARKS[decimal])
    return sign * float(digits.replace(",", ".")), symbol


def is_number(cell: str) -> bool:
    """Whether this is a number with either decimal mark."""
    parts = _split_number(cell)
    if parts is None:
        return False
    _, digits, _ = parts
    return any(pattern.fullmatch(digits) for pattern in _DIGITS.values())


def is_missing(cell: str, more: Sequence[str] = ()) -> bool:
    text = cell.strip()
    return text.casefold() in MISSING or text in more


def without_flags(cell: str) -> str:
    """ "317 p" is 317, and ": c" is empty. So is the X with which US agencies withhold a value."""
    text = cell.strip()
    flagged = _FLAGGED.fullmatch(text)
    if flagged and (flagged["number"] is None or is_number(flagged["number"])):
        return flagged["number"] or ""
    return "" if text == "X" else cell


def decimal_mark(cells: Iterable[str], point_is_usual: bool) -> tuple[str | None, str | None]:
    """The mark that these cells show, if they do.

    Otherwise the second result is a cell, such as 1,234, that needs to know it.
    """
    votes = dict.fromkeys(MARKS, 0)
    doubtful = []
    for cell in cells:
        parts = _split_number(cell)
        if parts is None:
            continue
        _, digits, _ = parts
        fitting = [mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits)]
        if len(fitting) == 1:
            votes[fitting[0]] += 1
        elif fitting and ("." in digits or "," in digits):
            doubtful.append(cell)

    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark]), None
    if not doubtful:
        return None, None
    has_points = any("." in cell for cell in doubtful)
    has_commas = any("," in cell for cell in doubtful)
    if has_points and not has_commas and point_is_usual:
        return "point", None
    return None, doubtful[0]


def is_text(sheet: Sheet, column: int, options: Options) -> bool:
    """Whether a column holds words.

    One with a few among its numbers is a column of numbers with mistakes.
    """
    if pd.api.types.is_numeric_dtype(sheet.columns[column]):
        return False
    cells = [cell for cell in sheet.sample(column) if not is_missing(cell, options.missing)]
    if options.edition > 1 and any(is_number(without_flags(cell)) for cell in cells):
        cells = [cell for cell in cells if without_flags(cell)]
    words = [cell for cell in cells if not is_number(cell) and not _NUMBER_START.match(cell)]
    return 2 * len(words) > len(cells)


class _TextColumn(NamedTuple):
    """A column's distinct cells, and each row's position among them, or -1 if it is empty."""

    codes: np.ndarray
    cells: np.ndarray


def _drop_flags(sheet: Sheet, columns: dict[int, _TextColumn], options: Options) -> None:
    examples: dict[str, str] = {}  # a cell for each note
    for _, cells in columns.values():
        for code, cell in enumerate(cells):
            if not isinstance(cell, str) or cell.rstrip()[-1:].isdigit():
                continue
            bare = without_flags(cell)
            if bare != cell and not is_missing(cell, options.missing):
                cells[code] = bare
                outcome = "were read without their flags" if bare else "were read as missing"
                examples.setdefault(outcome, cell.strip())
    for outcome, cell in examples.items():
        sheet.notes.append(f"Cells such as {cell!r} {outcome}.")


def _settle_decimal_mark(sheet: Sheet, columns: dict[int, _TextColumn], options: Options) -> None:
    """Set `sheet.decimal` by what the cells show, or else by the options."""
    texts: list[str] = []
    for _, cells in columns.values():
        texts.extend(cell for cell in cells if isinstance(cell, str))
    point_is_usual = sheet.point_is_usual and options.decimal is None
    shown, doubtful = decimal_mark(texts, point_is_usual)
    sheet.decimal = shown or options.decimal
    if sheet.decimal or not doubtful:
        return

    problem = (
        f"{doubtful!r} may have a decimal mark or a thousands mark, and no other number tells. "
        f"Say which is the decimal mark: {ask('decimal', 'point')}, or comma."
    )
    for column, (codes, cells) in columns.items():
        distinct = list(cells)
        if doubtful in distinct:
            row = first_row(codes == distinct.index(doubtful))
            raise sheet.fail(row, problem, column)


def read_numbers(sheet: Sheet, columns: Sequence[int], options: Options) -> list[np.ndarray]:
    """Each column in double precision, with NaN for missing values.

    Settles `sheet.decimal` if it must. The arrays may be the source's own, so they must not be
    written to.
    """
    text_columns = {}
    for column in columns:
        if not pd.api.types.is_numeric_dtype(sheet.columns[column]):
            codes, cells = pd.factorize(sheet.columns[column].to_numpy(dtype=object))
            text_columns[column] = _TextColumn(codes, cells)
    _drop_flags(sheet, text_columns, options)
    if sheet.decimal is None:
        _settle_decimal_mark(sheet, text_columns, options)

    values = []
    for column in columns:
        if column in text_columns:
            numbers = _parse_column(sheet, column, text_columns[column], options)
        else:
            numbers = sheet.columns[column].astype(float).to_numpy()
        values.append(checked_numbers(sheet, numbers, options, column))
    return values


def checked_numbers(
    sheet: Sheet, numbers: np.ndarray, options: Options, column: int | None = None
) -> np.ndarray:
    """`numbers`, whose first axis is the sheet's rows, with NaN for those declared missing."""
    for spelling in options.missing:
        with suppress(ValueError):
            numbers = np.where(numbers == float(spelling), np.nan, numbers)

    too_large = np.abs(numbers) > np.finfo(np.float32).max
    if too_large.any():
        position = tuple(np.argwhere(too_large)[0])
        problem = (
            f"{numbers[position]} is not a finite number in single precision. "
            "Leave a missing value empty."
        )
        raise sheet.fail(position[0], problem, column)
    return numbers


def read_degrees(sheet: Sheet, columns: Sequence[int]) -> list[np.ndarray]:
    """Read latitudes and longitudes.

    No latitude is a thousand degrees, so whichever mark these columns have is the decimal one.
    """
    decimal = "point"
    for column in columns:
        if any("," in cell for cell in sheet.sample(column)):
            decimal = "comma"
    return read_numbers(replace(sheet, decimal=decimal), columns, Options())


def _parse_column(sheet: Sheet, column: int, text: _TextColumn, options: Options) -> np.ndarray:
    decimal = sheet.decimal or "point"
    parsed = np.full(len(text.cells) + 1, np.nan)  # the code -1 picks the extra NaN at the end
    symbols = set()
    for code, cell in enumerate(text.cells):
        if isinstance(cell, int | float | np.number):
            parsed[code] = cell
            continue
        if is_missing(str(cell), options.missing):
            continue

        number = _parse_number(str(cell), decimal)
        if number is None:
            problem = (
                f"{cell!r} is not a finite number with a decimal {decimal}. "
                f"Correct it, declare it missing with {ask('missing', str(cell))}, "
                "or choose the columns to read with --values."
            )
            raise sheet.fail(first_row(text.codes == code), problem, column)
        value, symbol = number
        parsed[code] = value
        if symbol:
            symbols.add(symbol)
        if len(symbols) > 1:
            mixed = " and ".join(sorted(symbols))
            raise sheet.fail(first_row(text.codes == code), f"the column mixes {mixed}.", column)

    if symbols:
        note = f"The sign {symbols.pop()} was dropped from the numbers."
        if note not in sheet.notes:
            sheet.notes.append(note)
    return parsed[text.codes]


def drop_sentinels(values: list[np.ndarray], notes: list[str]) -> None:
    """Loggers write -999 for no reading. Believe that only where no other value is near."""
    low = np.concatenate([numbers[numbers < -200] for numbers in values])
    distinct = pd.unique(low)
    if len(distinct) == 0 or not np.isin(distinct.round(1), SENTINELS).all():
        return
    for column, numbers in enumerate(values):
        values[column] = np.where(numbers < -200, np.nan, numbers)
    listed = ", ".join(f"{value:g}" for value in distinct)
    notes.append(
        f"{len(low):,} value(s) of {listed} were read as missing. "
        f"To keep them, add {ask('missing', '')}."
    )
