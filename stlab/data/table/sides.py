"""Tables about the places, joined to the readings by name: coordinates, edges, distances and attributes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from stlab.data import graphs
from stlab.data.table.numbers import is_text, read_numbers
from stlab.data.table.options import Options, SideTable
from stlab.data.table.roles import LATITUDE, LONGITUDE, named
from stlab.data.table.sheet import Sheet, some
from stlab.data.table.sources import open_sheet
from stlab.errors import InvalidInput

_FROM, _TO = ("from", "source", "origin", "src", "start"), ("to", "target", "destination", "dst", "end")
_LENGTH = ("distance", "dist", "cost", "length", "km")


def _naming(sheet: Sheet, places: Sequence[str], count: int) -> list[int]:
    """The `count` columns that name the most places, from left to right."""
    known = set(places)
    hits = [len(known.intersection(sheet.coded(n)[1])) for n in range(min(len(sheet.header), 12))]
    best = sorted(range(len(hits)), key=lambda n: (-hits[n], not sheet.header[n]))[:count]
    if len(best) < count or not all(hits[n] for n in best):
        raise InvalidInput(
            f"{sheet.name} needs {count} column(s) with the names of the places, such as {some(places, 3)}. "
            f"Its first has {some(sheet.coded(0)[1], 3)}."
        )
    return sorted(best)


def _rows_for(sheet: Sheet, column: int, places: Sequence[str]) -> list[int]:
    rows: dict[str, int] = {}
    known = set(places)
    for row, name in enumerate(sheet.text(column)):
        if rows.setdefault(name, row) != row and name in known:
            raise sheet.fail(row, f"the place {name!r} appears twice. Keep one row per place.")
    if lacking := [place for place in places if place not in rows]:
        raise InvalidInput(f"{sheet.name} has no row for {some(lacking)}.")
    return [rows[place] for place in places]


def _filled(sheet: Sheet, columns: list[int], rows: Sequence[int], options: Options) -> np.ndarray:
    values = np.reshape(read_numbers(sheet, columns, options), (len(columns), len(sheet.lines))).T[rows]
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise sheet.fail(rows[row], "a number is missing.", columns[column])
    return values


def _coordinates(sheet: Sheet, places: Sequence[str], options: Options) -> np.ndarray:
    latitude, longitude = named(sheet, LATITUDE), named(sheet, LONGITUDE)
    if latitude is None or longitude is None:
        raise InvalidInput(
            f"{sheet.name} needs the columns latitude and longitude, in degrees, not {some(sheet.header)}."
        )
    rows = _rows_for(sheet, _naming(sheet, places, 1)[0], places)
    sheet.point_is_usual = True  # no latitude is a thousand degrees
    degrees = _filled(sheet, [latitude, longitude], rows, options)
    for row, column in np.argwhere(np.abs(degrees) > (90, 360))[:1]:
        raise sheet.fail(
            rows[row], f"{degrees[row, column]:g} is out of range for degrees.", (latitude, longitude)[column]
        )
    return degrees


def _attributes(sheet: Sheet, places: Sequence[str], options: Options) -> pd.DataFrame:
    (key,) = _naming(sheet, places, 1)
    rows, others = _rows_for(sheet, key, places), [n for n, name in enumerate(sheet.header) if name and n != key]
    numeric = [n for n in others if not is_text(sheet, n, options)]
    table = pd.DataFrame(_filled(sheet, numeric, rows, options), list(places), [sheet.header[n] for n in numeric])
    for n in (n for n in others if n not in numeric):
        kinds = pd.Series(np.array(sheet.text(n), dtype=object)[rows], list(places))
        if kinds.is_unique:
            sheet.notes.append(f"The attribute {sheet.header[n]!r} was left out: it is text that no two places share.")
        else:
            table = table.join(pd.get_dummies(kinds, prefix=sheet.header[n], prefix_sep=": ", dtype=float))
    return table


def _links(sheet: Sheet, places: Sequence[str], options: Options) -> tuple[np.ndarray, int | None]:
    """(from, to) numbers with NaN for no link, from a list or a square table; and the list's column of numbers."""
    if set(places) <= set(sheet.header):
        rows = _rows_for(sheet, 0, places)
        return np.transpose(read_numbers(sheet, [sheet.header.index(place) for place in places], options))[rows], None
    source, target = named(sheet, _FROM), named(sheet, _TO)
    ends = _naming(sheet, places, 2) if source is None or target is None else [source, target]
    rest = [n for n, name in enumerate(sheet.header) if name and n not in ends and not is_text(sheet, n, options)]
    if len(rest) > 1:
        raise InvalidInput(
            f"{sheet.name} has more than one column of numbers: {some([sheet.header[n] for n in rest])}."
        )
    everything = range(len(sheet.lines))
    numbers = _filled(sheet, rest, everything, options)[:, 0] if rest else np.ones(len(everything))
    index, links = {place: n for n, place in enumerate(places)}, np.full((len(places),) * 2, np.nan)
    for row, *pair in zip(everything, *map(sheet.text, ends), strict=True):
        if unknown := [name for name in pair if name not in index]:
            if set(unknown) <= set(options.places):
                continue
            raise sheet.fail(row, f"{unknown[0]!r} is not among the places of the readings, such as {some(places, 3)}.")
        cell = index[pair[0]], index[pair[1]]
        if numbers[row] < 0 or not (np.isnan(links[cell]) or links[cell] == numbers[row]):
            raise sheet.fail(row, f"the link from {pair[0]!r} to {pair[1]!r} is negative, or has two different values.")
        links[cell] = numbers[row]
    return links if options.directed else np.where(np.isnan(links), links.T, links), rest[0] if rest else -1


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
        sheets.append(open_sheet(source, Options(encoding=own.encoding, decimal=own.decimal, name=name)))
        return sheets[-1]

    if options.coordinates is not None:
        fields["coordinates"] = _coordinates(opened(options.coordinates, "coordinates"), places, own)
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
            if (kind == "distances" and column == -1) or (links < 0).any():
                raise InvalidInput(f"{sheet.name} needs a number of 0 or more for each link.")
            if kind == "distances" or (column is not None and column == named(sheet, _LENGTH)):
                fields["distances"] = np.where(np.isnan(links), np.inf, links)
                fields["adjacency"], origin = _by_distance(fields["distances"]), "distances"
            else:
                fields["adjacency"], origin = np.nan_to_num(links), "edges"
    notes += [f"{sheet.name}: {note}" for sheet in sheets for note in sheet.notes]
    return fields, origin
