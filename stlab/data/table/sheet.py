"""A header and columns of cells, whatever they were read from."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stlab.data.table.names import plain
from stlab.errors import InvalidInput

LEVELS = "\x1f"  # joins the two levels of a (place, channel) header
_ESCAPED = re.compile(r"'+[=+\-@]")


def as_typed(cell: object) -> str:
    """A cell as a name. The apostrophe that keeps a spreadsheet from running '=1+1 is not part of it."""
    if not isinstance(cell, str):
        whole = isinstance(cell, float | np.floating) and float(cell).is_integer()
        return "" if pd.isna(cell) else str(int(cell) if whole else cell)  # type: ignore[call-overload]
    text = cell.strip()
    return text[1:] if _ESCAPED.match(text) else text


def some(names: Sequence[object], most: int = 5) -> str:
    return ", ".join(map(repr, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")


@dataclass(kw_only=True)
class Sheet:
    """columns: numbers or times where the source knew them as such, and text elsewhere.

    lines: each row's number in the source, which is counted in `unit`s. `first_line` is the one below the header.
    reread: a column exactly as it was typed, for sources that lose that when they read numbers.
    point_is_usual: whether 1.234 may be taken to have a decimal point when nothing else tells.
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
    reread: Callable[[int], pd.Series] | None = None
    notes: list[str] = field(default_factory=list)

    def fail(self, row: int, problem: str, column: int | None = None) -> InvalidInput:
        where = "" if column is None else f", column {self.header[column]!r}"
        return InvalidInput(f"{self.name}, {self.unit} {self.lines[row]}{where}: {problem}")

    def find(self, name: str) -> int:
        """The column that an option names."""
        for same in (str.strip, lambda text: text.strip().casefold()):
            if same(name) in (names := [same(each) for each in self.header]):
                return names.index(same(name))
        raise InvalidInput(f"{self.name} has no column {name!r}. It has {some(self.header, 12)}.")

    def named(self, names: Collection[str]) -> int | None:
        """The first column whose plain name is one of these."""
        return next((n for n, name in enumerate(self.header) if plain(name) in names), None)

    def mostly(self, column: int, test: Callable[[str], bool]) -> bool:
        """Whether a column is text, and most of it passes `test`."""
        cells = [] if pd.api.types.is_numeric_dtype(self.columns[column]) else self.sample(column)
        return 2 * sum(map(test, cells)) > len(cells)

    def coded(self, column: int) -> tuple[np.ndarray, list[str]]:
        """A column as text: each row's position in a list of the distinct cells."""
        cells = self.columns[column]
        if self.reread and (cells.isna().any() or pd.api.types.infer_dtype(cells) != "string"):
            cells = self.reread(column)
        codes, distinct = pd.factorize(cells.to_numpy(dtype=object), use_na_sentinel=False)
        merged, texts = pd.factorize(np.array([as_typed(cell) for cell in distinct], dtype=object))
        return merged[codes], list(texts)

    def text(self, column: int) -> list[str]:
        codes, texts = self.coded(column)
        return [texts[code] for code in codes]

    def sample(self, column: int) -> list[str]:
        """Up to 60 of a column's filled cells, evenly spread."""
        cells = self.columns[column].dropna()
        return [text for cell in cells.iloc[:: len(cells) // 60 + 1] if (text := as_typed(cell))]
