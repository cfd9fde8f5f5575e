"""The rows of a text file, as positions in its bytes. A list of lines would be a second copy of a large file."""

import io
import re
from collections.abc import Iterable

from stlab.errors import InvalidInput

_BLANK = re.compile(rb'[\s,;|"\x1a]*(?:\xc2\xa0[\s,;|"]*)*')
_OPEN_QUOTE = re.compile(rb'(^|[,;|\t]) *"(?:[^"]|"")*$')


class Rows:
    """The rows that are not empty. `lines` has the line on which each starts: a quoted cell may span several."""

    def __init__(self, name: str, raw: bytes) -> None:
        if b"\r" in raw and re.search(rb"\r(?!\n)", raw):
            raw = re.sub(rb"\r\n?", b"\n", raw)
        self._raw, self._broken = raw, set[int]()
        self._spans: list[tuple[int, int]] = []
        self.lines: list[int] = []
        start, number, unclosed = 0, 1, False
        while start < len(raw):
            end = raw.find(b"\n", start) % (len(raw) + 1)
            odd = raw.find(b'"', start, end) >= 0 and raw.count(b'"', start, end) % 2
            if unclosed:
                self._spans[-1], unclosed = (self._spans[-1][0], end), not odd
                self._broken.add(len(self._spans) - 1)
            elif not _BLANK.fullmatch(raw, start, end):
                self._spans.append((start, end))
                self.lines.append(number)
                unclosed = bool(odd and _OPEN_QUOTE.search(raw[start:end]))
            start, number = end + 1, number + 1
        if unclosed:
            raise InvalidInput(f"{name}, line {self.lines[-1]}: a quotation mark opens here and is never closed.")

    def __len__(self) -> int:
        return len(self._spans)

    def __getitem__(self, row: int) -> bytes:
        start, end = self._spans[row]
        text = self._raw[start:end].removesuffix(b"\r")
        return b" ".join(text.splitlines()) if row in self._broken else text

    def stream(self, rows: Iterable[int]) -> io.BufferedReader:
        """Those rows as a file."""
        return io.BufferedReader(_Joined(self[row] + b"\n" for row in rows), 1 << 18)


class _Joined(io.RawIOBase):
    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces, self._rest = iter(pieces), b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        filled = 0
        while filled < len(buffer) and (piece := self._rest or next(self._pieces, b"")):
            size = min(len(piece), len(buffer) - filled)
            buffer[filled : filled + size], self._rest = piece[:size], piece[size:]
            filled += size
        return filled
