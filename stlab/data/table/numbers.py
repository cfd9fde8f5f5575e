"""Numbers as people write them, and the ways of writing none."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from stlab.data.table.options import Options, ask
from stlab.data.table.sheet import Sheet

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "null", "\\n", "none", "nil", "missing", "no data", "nd", "n.d."}
    | {"-", "--", "---", "–", "—", "?", ".", "..", "...", ":", "#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!"}
    | {"#ref!", "#name?", "#null!"}
)
SENTINELS = (-999, -999.9, -9999, -9999.9, -99999)
MARKS = {"point": ".", "comma": ","}

_DRESSED = re.compile(r"([-+]?)\s?([$€£¥₹]?)\s?([-+]?)([\d.,' ]*\d[.,]?(?:[eE][-+]?\d+)?)\s?([$€£¥₹%]?)")
_DIGITS = {
    name: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ])(?:\d{{3}}\2)*\d{{3}}"  # bare, or in threes
        rf"|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})"  # or as in India
        rf"(?:[{mark}]\d*)?(?:[eE].+)?"
    )
    for name, mark, other in (("point", ".", ","), ("comma", ",", "."))
}


def _undress(cell: str) -> tuple[int, str, str] | None:
    """The sign, the digits with their marks, and any currency or percent sign."""
    text = unicodedata.normalize("NFKC", cell).strip().removeprefix("'").replace("−", "-").replace("’", "'")
    if text[:1] + text[-1:] == "()":  # an accountant's minus
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if not (match := _DRESSED.fullmatch(text)) or (match[1] and match[3]):
        return None
    return -1 if "-" in match[1] + match[3] else 1, match[4], match[2] + match[5]


def _value(digits: str, decimal: str) -> float | None:
    if not _DIGITS[decimal].fullmatch(digits):
        return None
    marks = "' " + MARKS["comma" if decimal == "point" else "point"]
    return float(digits.translate(dict.fromkeys(map(ord, marks))).replace(",", "."))


def is_number(cell: str) -> bool:
    return bool((parts := _undress(cell)) and any(pattern.fullmatch(parts[1]) for pattern in _DIGITS.values()))


def is_missing(cell: str, more: Sequence[str] = ()) -> bool:
    return cell.strip().casefold() in MISSING or cell.strip() in more


def decimal_mark(cells: Iterable[str], point_is_usual: bool) -> tuple[str | None, str | None]:
    """The mark that these cells show, if they do. Otherwise also a cell, such as 1,234, that needs to know it."""
    votes, doubtful, bare = dict.fromkeys(MARKS, 0), [], False
    for cell in cells:
        if parts := _undress(cell):
            fits = [name for name, pattern in _DIGITS.items() if pattern.fullmatch(parts[1])]
            if len(fits) == 1:
                votes[fits[0]] += 1
            elif fits and re.search("[.,]", parts[1]):
                doubtful.append(cell)
            bare = bare or (parts[1].isdigit() and 0 < int(parts[1]) < 1000 and len(parts[1]) < 4)
    if any(votes.values()):
        return max(votes, key=votes.__getitem__), None
    used = {mark for cell in doubtful for mark in ".," if mark in cell}
    if used == {"."} and point_is_usual:
        return "point", None
    return None, doubtful[0] if doubtful else None


def is_text(sheet: Sheet, column: int, options: Options) -> bool:
    """Whether a column holds words. One with a few among its numbers is a column of numbers with mistakes."""
    if pd.api.types.is_numeric_dtype(sheet.columns[column]):
        return False
    cells = [cell for cell in sheet.sample(column) if not is_missing(cell, options.missing)]
    return 2 * sum(not (is_number(cell) or re.match(r"[-+<>]?\s?[.,]?\d", cell)) for cell in cells) > len(cells)


def read_numbers(sheet: Sheet, columns: Sequence[int], options: Options) -> list[np.ndarray]:
    """Each column in double precision, with NaN for missing values. Settles `sheet.decimal` if it must.

    The arrays may be the source's own, so they must not be written to.
    """
    coded = {
        column: pd.factorize(sheet.columns[column].to_numpy(dtype=object))
        for column in columns
        if not pd.api.types.is_numeric_dtype(sheet.columns[column])
    }
    if sheet.decimal is None:
        texts = (cell for _, cells in coded.values() for cell in cells if isinstance(cell, str))
        sheet.decimal, doubt = decimal_mark(texts, sheet.point_is_usual and options.decimal is None)
        sheet.decimal = sheet.decimal or options.decimal
        for column, (codes, cells) in coded.items() if doubt and not sheet.decimal else ():
            if doubt in (listed := list(cells)):
                settle = f"Say which is the decimal mark: {ask('decimal', 'point')}, or comma."
                problem = f"{doubt!r} may have a decimal mark or a thousands mark, and no other number tells. {settle}"
                raise sheet.fail(int(np.argmax(codes == listed.index(doubt))), problem, column)

    blanks = []
    for spelling in options.missing:
        with suppress(ValueError):
            blanks.append(float(spelling))
    values = []
    for column in columns:
        if column in coded:
            codes, cells = coded[column]
            numbers = _parse(sheet, column, codes, cells, options)
        else:
            numbers = sheet.columns[column].astype(float).to_numpy()
        values.append(numbers := np.where(np.isin(numbers, blanks), np.nan, numbers) if blanks else numbers)
        for row in np.flatnonzero(np.abs(numbers) > np.finfo(np.float32).max)[:1]:
            problem = f"{numbers[row]} is not a finite number in single precision. Leave a missing value empty."
            raise sheet.fail(row, problem, column)
    return values


def read_degrees(sheet: Sheet, columns: Sequence[int]) -> list[np.ndarray]:
    """No latitude is a thousand degrees, so whichever mark these columns have is the decimal one."""
    commas = any("," in cell for column in columns for cell in sheet.sample(column))
    return read_numbers(replace(sheet, decimal="comma" if commas else "point"), columns, Options())


def _parse(sheet: Sheet, column: int, codes: np.ndarray, cells: np.ndarray, options: Options) -> np.ndarray:
    parsed, signs, decimal = np.full(len(cells) + 1, np.nan), set(), sheet.decimal or "point"
    for code, cell in enumerate(cells):
        if isinstance(cell, int | float | np.number):
            parsed[code] = cell
        elif not is_missing(str(cell), options.missing):
            parts = _undress(str(cell))
            if parts is None or (value := _value(parts[1], decimal)) is None:
                raise sheet.fail(
                    int(np.argmax(codes == code)),
                    f"{cell!r} is not a finite number with a decimal {decimal}. Correct it, declare it missing with "
                    f"{ask('missing', str(cell))}, or choose the columns to read with --values.",
                    column,
                )
            parsed[code] = parts[0] * value
            signs |= {parts[2]} - {""}
            if len(signs) > 1:
                raise sheet.fail(
                    int(np.argmax(codes == code)), f"the column mixes {' and '.join(sorted(signs))}.", column
                )
    if signs and (note := f"The sign {min(signs)} was dropped from the numbers.") not in sheet.notes:
        sheet.notes.append(note)
    return parsed[codes]


def drop_sentinels(values: list[np.ndarray], notes: list[str]) -> None:
    """Loggers write -999 for no reading. Believe that only where no other value is anywhere near."""
    low = np.concatenate([numbers[numbers < -200] for numbers in values])
    found = pd.unique(low)
    if len(found) and np.isin(found.round(1), SENTINELS).all():
        values[:] = [np.where(numbers < -200, np.nan, numbers) for numbers in values]
        notes.append(
            f"{len(low):,} value(s) of {', '.join(f'{value:g}' for value in found)} were read as missing. "
            f"To keep them, add {ask('missing', '')}."
        )
