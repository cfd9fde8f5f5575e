"""The rows of a text file, as positions in its bytes.

A list of lines would be a second copy of a large file.
"""

import io
import re
from collections.abc import Iterable

from stlab.errors import InvalidInput

_BLANK = re.compile(rb'[\s,;|"\x1a]*(?:\xc2\xa0[\s,;|"]*)*')
_OPEN_QUOTE = re.compile(rb'(^|[,;|\t]) *"(?:[^"]|"")*$')


class Rows:
    """The rows that are not empty.

    lines: the line on which each row starts. A quoted cell may span several.
    """

    def __init__(self, name: str, raw: bytes) -> None:
        if b"\r" in raw and re.search(rb"\r(?!\n)", raw):
            raw = re.sub(rb"\r\n?", b"\n", raw)
        self._raw = raw
        self._spans: list[tuple[int, int]] = []  # where each row starts and ends
        self._multiline_rows: set[int] = set()
        self.lines: list[int] = []
        self.endings: dict[int, bytes] = {}  # what is appended to the rows that are too short

        start = 0
        line = 1
        inside_quotes = False
        while start < len(raw):
            end = raw.find(b"\n", start)
            if end == -1:
                end = len(raw)
            # Most lines have no quotation mark, and finding that out is faster than counting.
            has_quotes = raw.find(b'"', start, end) >= 0
            unpaired_quote = has_quotes and raw.count(b'"', start, end) % 2 == 1

            if inside_quotes:  # this line continues the last row
                row_start, _ = self._spans[-1]
                self._spans[-1] = (row_start, end)
                self._multiline_rows.add(len(self._spans) - 1)
                inside_quotes = not unpaired_quote
            elif not _BLANK.fullmatch(raw, start, end):
                self._spans.append((start, end))
                self.lines.append(line)
                if unpaired_quote and _OPEN_QUOTE.search(raw[start:end]):
                    inside_quotes = True
            start = end + 1
            line += 1

        if inside_quotes:
            raise InvalidInput(
                f"{name}, line {self.lines[-1]}: a quotation mark opens here and is never closed."
            )

    def __len__(self) -> int:
        return len(self._spans)

    def __getitem__(self, row: int) -> bytes:
        start, end = self._spans[row]
        text = self._raw[start:end].removesuffix(b"\r") + self.endings.get(row, b"")
        if row in self._multiline_rows:
            return b" ".join(text.splitlines())
        return text

    def ends_the_file(self, row: int) -> bool:
        """Whether not even a line break follows this row."""
        _, end = self._spans[row]
        return end == len(self._raw)

    def stream(self, rows: Iterable[int]) -> io.BufferedReader:
        """Those rows as a file."""
        lines = (self[row] + b"\n" for row in rows)
        return io.BufferedReader(_Joined(lines), buffer_size=2**18)


class _Joined(io.RawIOBase):
    """A file that hands out pieces of bytes one after another, without joining them in memory."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces = iter(pieces)
        self._rest = b""  # what did not fit into the last buffer

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        filled = 0
        while filled < len(buffer):
            piece = self._rest or next(self._pieces, b"")
            if not piece:
                break
            size = min(len(piece), len(buffer) - filled)
            buffer[filled : filled + size] = piece[:size]
            self._rest = piece[size:]
            filled += size
        return filled
