"""A header and columns of cells, whatever they were read from."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stlab.errors import InvalidInput
from stlab.tables.names import plain

LEVELS = "\x1f"  # joins the two levels of a (place, channel) header
_ESCAPED = re.compile(r"'+[=+\-@]")


def as_typed(cell: object) -> str:
    """A cell as a name.

    The apostrophe that keeps a spreadsheet from running '=1+1 is not part of it.
    """
    if isinstance(cell, str):
        text = cell.strip()
        return text[1:] if _ESCAPED.match(text) else text
    if pd.isna(cell):
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell)


def some(names: Sequence[object], most: int = 5) -> str:
    """The first few names, for a message: 'a', 'b' and 3 more."""
    listed = ", ".join(repr(name) for name in names[:most])
    if len(names) > most:
        listed += f" and {len(names) - most:,} more"
    return listed


def first_row(condition: np.ndarray) -> int:
    """The position of the first True."""
    return int(np.argmax(condition))


@dataclass(kw_only=True)
class Sheet:
    """A table's cells, and where in the source they stood.

    columns: numbers or times where the source knew them as such, and text elsewhere.
    lines: each row's number in the source, which is counted in `unit`s.
    first_line: the number of the line below the header.
    reread: a column exactly as it was typed, for sources that lose that when they read numbers.
    point_is_usual: whether 1.234 may be taken to have a decimal point when nothing else tells.
    across: whether the header holds the times.
    numbered: whether the source has no header, so that the columns were given numbers.
    padded: whether some rows lacked their last cells.
    """

    name: str
    header: list[str]
    columns: list[pd.Series]
    lines: np.ndarray
    unit: str = "row"
    first_line: int = 1
    units: list[str] = field(default_factory=list)
    decimal: str | None = None
    point_is_usual: bool = True
    across: bool = False
    numbered: bool = False
    padded: bool = False
    reread: Callable[[int], pd.Series] | None = None
    notes: list[str] = field(default_factory=list)
    _coded: dict[int, tuple[np.ndarray, list[str]]] = field(default_factory=dict, init=False)

    def fail(self, row: int, problem: str, column: int | None = None) -> InvalidInput:
        """An error to raise, which says where in the source the problem is."""
        where = "" if column is None else f", column {self.header[column]!r}"
        return InvalidInput(f"{self.name}, {self.unit} {self.lines[row]}{where}: {problem}")

    def find(self, name: str) -> int:
        """The column that an option names. Upper and lower case matter only if they decide."""
        wanted = name.strip()
        headings = [heading.strip() for heading in self.header]
        if wanted in headings:
            return headings.index(wanted)
        for column, heading in enumerate(headings):
            if heading.casefold() == wanted.casefold():
                return column
        raise InvalidInput(f"{self.name} has no column {name!r}. It has {some(self.header, 12)}.")

    def named(self, names: Collection[str]) -> int | None:
        """The first column whose plain name is one of these."""
        for column, heading in enumerate(self.header):
            if plain(heading) in names:
                return column
        return None

    def mostly(self, column: int, test: Callable[[str], bool]) -> bool:
        """Whether a column is text, and most of it passes `test`."""
        if pd.api.types.is_numeric_dtype(self.columns[column]):
            return False
        cells = self.sample(column)
        passed = [cell for cell in cells if test(cell)]
        return 2 * len(passed) > len(cells)

    def coded(self, column: int) -> tuple[np.ndarray, list[str]]:
        """A column as text: each row's position in a list of the distinct cells, and that list."""
        if column not in self._coded:
            self._coded[column] = self._code(column)
        codes, texts = self._coded[column]
        return codes, list(texts)

    def _code(self, column: int) -> tuple[np.ndarray, list[str]]:
        cells = self.columns[column]
        if self.reread and (cells.isna().any() or pd.api.types.infer_dtype(cells) != "string"):
            cells = self.reread(column)
        cell_codes, distinct = pd.factorize(cells.to_numpy(dtype=object), use_na_sentinel=False)

        # Distinct cells, such as "a" and "a ", may still be the same text.
        typed = np.array([as_typed(cell) for cell in distinct], dtype=object)
        text_codes, texts = pd.factorize(typed)
        return text_codes[cell_codes], list(texts)

    def text(self, column: int) -> list[str]:
        """A column as text, row by row."""
        codes, texts = self.coded(column)
        return [texts[code] for code in codes]

    def joined(self, columns: Sequence[int], mark: str = ", ") -> list[str]:
        """The filled cells of several columns as one text, row by row."""
        if not columns:
            return [""] * len(self.lines)
        rows = zip(*[self.text(column) for column in columns], strict=True)
        return [mark.join(cell for cell in row if cell) for row in rows]

    def add(self, heading: str, texts: Sequence[str]) -> int:
        """Append a column that was made from others, and return its number."""
        self.header.append(heading)
        self.columns.append(pd.Series(texts, dtype=object))
        return len(self.header) - 1

    def sample(self, column: int) -> list[str]:
        """Up to 60 of a column's filled cells, evenly spread."""
        cells = self.columns[column].dropna()
        stride = len(cells) // 60 + 1
        texts = [as_typed(cell) for cell in cells.iloc[::stride]]
        return [text for text in texts if text]
