"""Tables about the places, joined to the readings by name: coordinates, edges, distances and attributes."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from stlab.data import graphs
from stlab.data.table.names import COUNTER, LATITUDE, LONGITUDE, PLACE, look, plain
from stlab.data.table.numbers import is_missing, is_number, read_degrees, read_numbers
from stlab.data.table.options import Options, SideTable
from stlab.data.table.sheet import Sheet, some
from stlab.data.table.sources import open_sheet
from stlab.errors import InvalidInput

_FROM, _TO = ("from", "source", "origin", "src", "start"), ("to", "target", "destination", "dst", "end")
_LENGTH = re.compile(r"dist|cost|length|km$|miles$")


def _naming(sheet: Sheet, places: Sequence[str], count: int) -> list[int]:
    """The `count` columns that name the most places, from left to right. Of equals, one that is called a place."""
    known, columns = set(map(look, places)), range(min(len(sheet.header), 12))
    names = [plain(sheet.header[n]) for n in columns]
    merit = [
        (
            len(known.intersection(map(look, sheet.coded(n)[1]))),
            bool(PLACE.fullmatch(name)),
            not COUNTER.fullmatch(name),
        )
        for n, name in enumerate(names)
    ]
    ranked = sorted(columns, key=merit.__getitem__, reverse=True)
    if len(ranked) < count or not merit[ranked[count - 1]][0]:
        raise InvalidInput(
            f"{sheet.name} needs {count} column(s) with the names of the places, such as {some(places, 3)}. "
            f"Its first has {some(sheet.coded(0)[1], 3)}."
        )
    for last, rival in zip(ranked[count - 1 : count], ranked[count:], strict=False):
        if merit[last] == merit[rival] and sheet.text(last) != sheet.text(rival):
            both = some([sheet.header[last], sheet.header[rival]])
            raise InvalidInput(f"{sheet.name}: both {both} could name the places. Call the right one 'place'.")
    return sorted(ranked[:count])


def _rows_for(sheet: Sheet, column: int, places: Sequence[str]) -> list[int]:
    rows: dict[str, int] = {}
    known = set(map(look, places))
    for row, name in enumerate(map(look, sheet.text(column))):
        if rows.setdefault(name, row) != row and name in known:
            raise sheet.fail(row, f"the place {name!r} appears twice. Keep one row per place.")
    if lacking := [place for place in places if look(place) not in rows]:
        raise InvalidInput(f"{sheet.name} has no row for {some(lacking)}.")
    return [rows[look(place)] for place in places]


def _is_text(sheet: Sheet, column: int) -> bool:
    return sheet.mostly(column, lambda cell: not (is_number(cell) or is_missing(cell)))


def _filled(sheet: Sheet, columns: list[int], rows: Sequence[int], numbers: list[np.ndarray]) -> np.ndarray:
    values = np.reshape(numbers, (len(columns), len(sheet.lines))).T[rows]
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise sheet.fail(rows[row], "a number is missing.", columns[column])
    return values


def _coordinates(sheet: Sheet, places: Sequence[str]) -> np.ndarray:
    latitude, longitude = sheet.named(LATITUDE), sheet.named(LONGITUDE)
    if latitude is None or longitude is None:
        raise InvalidInput(
            f"{sheet.name} needs the columns latitude and longitude, in degrees, not {some(sheet.header)}."
        )
    rows = _rows_for(sheet, _naming(sheet, places, 1)[0], places)
    degrees = _filled(sheet, [latitude, longitude], rows, read_degrees(sheet, [latitude, longitude]))
    for row, column in np.argwhere(np.abs(degrees) > (90, 360))[:1]:
        raise sheet.fail(
            rows[row], f"{degrees[row, column]:g} is out of range for degrees.", (latitude, longitude)[column]
        )
    return degrees


def _attributes(sheet: Sheet, places: Sequence[str], options: Options) -> pd.DataFrame:
    (key,) = _naming(sheet, places, 1)
    rows, others = _rows_for(sheet, key, places), [n for n, name in enumerate(sheet.header) if name and n != key]
    if repeated := [name for name in sheet.header if name and sheet.header.count(name) > 1]:
        raise InvalidInput(f"{sheet.name} has more than one column called {repeated[0]!r}. Rename or drop one.")
    numeric = [n for n in others if not _is_text(sheet, n)]
    numbers = _filled(sheet, numeric, rows, read_numbers(sheet, numeric, options))
    table = pd.DataFrame(numbers, list(places), [sheet.header[n] for n in numeric])
    for n in (n for n in others if n not in numeric):
        kinds = pd.Series(np.array(sheet.text(n), dtype=object)[rows], list(places))
        if kinds.is_unique:
            sheet.notes.append(f"The attribute {sheet.header[n]!r} was left out: it is text that no two places share.")
        else:
            table = table.join(pd.get_dummies(kinds, prefix=sheet.header[n], prefix_sep=": ", dtype=float))
    return table


def _links(sheet: Sheet, places: Sequence[str], options: Options) -> tuple[np.ndarray, str | None]:
    """(from, to) numbers with NaN for no link, from a list or a square table; and the name of a list's numbers."""
    index, heads = {look(place): n for n, place in enumerate(places)}, list(map(look, sheet.header))
    if len(heads) > len(places) and set(index) <= set(heads[1:]):
        rows = _rows_for(sheet, 0, places)
        return np.transpose(read_numbers(sheet, [heads.index(name, 1) for name in index], options))[rows], None
    source, target = sheet.named(_FROM), sheet.named(_TO)
    ends = _naming(sheet, places, 2) if source is None or target is None else [source, target]
    if all(heads[n] in index for n in ends):
        raise InvalidInput(f"{sheet.name} seems to have no header. Add a first line such as from,to.")
    rest = [
        n
        for n, name in enumerate(heads)
        if n not in ends and not (COUNTER.fullmatch(plain(name)) or _is_text(sheet, n))
    ]
    if len(rest) > 1:
        raise InvalidInput(f"{sheet.name} has more than one column of numbers: {some([heads[n] for n in rest])}.")
    if rest and "weight" not in plain(heads[rest[0]]) and not _LENGTH.search(plain(heads[rest[0]])):
        sheet.notes.append(f"The links' numbers were taken from the column {heads[rest[0]]!r}.")
    everything, links = range(len(sheet.lines)), np.full((len(places),) * 2, np.nan)
    numbers = (
        _filled(sheet, rest, everything, read_numbers(sheet, rest, options))[:, 0] if rest else [1] * len(everything)
    )
    for row, *pair in zip(everything, *(map(look, sheet.text(n)) for n in ends), strict=True):
        if unknown := [name for name in pair if name not in index]:
            if set(unknown) <= set(map(look, options.places)):
                continue
            raise sheet.fail(row, f"{unknown[0]!r} is not among the places of the readings, such as {some(places, 3)}.")
        cell = index[pair[0]], index[pair[1]]
        if numbers[row] < 0 or not (np.isnan(links[cell]) or links[cell] == numbers[row]):
            raise sheet.fail(row, f"the link from {pair[0]!r} to {pair[1]!r} is negative, or has two different values.")
        links[cell] = numbers[row]
    return links, heads[rest[0]] if rest else ""


def _by_distance(lengths: np.ndarray) -> np.ndarray:
    """The kernel is twice as wide as the typical distance to the nearest place."""
    apart = np.where(np.eye(len(lengths), dtype=bool), np.inf, lengths)
    nearest = apart.min(axis=1, where=apart > 0, initial=np.inf)
    width = 2 * np.median(nearest[np.isfinite(nearest)]) if np.isfinite(nearest).any() else 1.0
    return graphs.from_distances(apart, width=width)


def read_sides(
    places: Sequence[str], left_out: Sequence[str], position: np.ndarray | None, options: Options, notes: list[str]
) -> tuple[dict[str, Any], str]:
    """Fields for a `Series`, and what its graph was made from. Links to the places in `left_out` are passed over."""
    own = Options(encoding=options.encoding, decimal=options.decimal, directed=options.directed, places=left_out)
    fields: dict[str, Any] = {"coordinates": position}
    sheets: list[Sheet] = []

    def opened(source: SideTable, kind: str) -> Sheet:
        name = f"the table of {kind}" if isinstance(source, pd.DataFrame) else None
        sheets.append(open_sheet(source, Options(encoding=own.encoding, decimal=own.decimal, name=name), timed=False))
        return sheets[-1]

    if options.coordinates is not None:
        fields["coordinates"] = _coordinates(opened(options.coordinates, "coordinates"), places)
    if options.attributes is not None:
        fields["attributes"] = _attributes(opened(options.attributes, "attributes"), places, own)
    if any(given is not None for given in (fields["coordinates"], options.distances, options.edges)):
        graphs.check_size(len(places))

    origin = "correlations"
    if fields["coordinates"] is not None:
        fields["adjacency"], origin = graphs.from_coordinates(fields["coordinates"]), "coordinates"
    for kind, source in (("distances", options.distances), ("edges", options.edges)):
        if source is not None:
            links, column = _links(sheet := opened(source, kind), places, own)
            if not options.directed:  # a square table may be filled in on one side only
                links = np.where(~(links > 0) & (np.nan_to_num(links) <= links.T), links.T, links)
            if (kind == "distances" and column == "") or (links < 0).any():
                raise InvalidInput(f"{sheet.name} needs a number of 0 or more for each link.")
            if kind == "distances" or _LENGTH.search(plain(column or "")):
                fields["distances"] = np.where(np.isnan(links), np.inf, links)
                fields["adjacency"], origin = _by_distance(fields["distances"]), "distances"
            else:
                fields["adjacency"], origin = np.nan_to_num(links), "edges"
    notes += [f"{sheet.name}: {note}" for sheet in sheets for note in sheet.notes]
    return fields, origin
