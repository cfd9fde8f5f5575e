"""Tables about the places, joined to the readings by name.

They give coordinates, edges, distances and attributes.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stlab.data import graphs
from stlab.errors import InvalidInput
from stlab.tables.names import COUNTER, LATITUDE, LONGITUDE, PLACE, appearance, plain
from stlab.tables.numbers import is_missing, is_number, read_degrees, read_numbers
from stlab.tables.options import Options, SideTable
from stlab.tables.sheet import Sheet, some
from stlab.tables.sources import open_sheet

_FROM = ("from", "source", "origin", "src", "start")
_TO = ("to", "target", "destination", "dst", "end")
_LENGTH = re.compile(r"dist|cost|length|km$|miles$")


def _appearances(names: Sequence[str]) -> list[str]:
    return [appearance(name) for name in names]


def _place_columns(sheet: Sheet, places: Sequence[str], count: int) -> list[int]:
    """The `count` columns that name the most places, from left to right.

    Of equals, one that is called a place wins.
    """
    known = set(_appearances(places))
    columns = range(min(len(sheet.header), 12))
    places_named = []
    merits = []
    for column in columns:
        _, cells = sheet.coded(column)
        name = plain(sheet.header[column])
        num_named = len(known.intersection(_appearances(cells)))
        called_a_place = PLACE.fullmatch(name) is not None
        no_counter = COUNTER.fullmatch(name) is None
        places_named.append(num_named)
        merits.append((num_named, called_a_place, no_counter))

    ranked = sorted(columns, key=lambda column: merits[column], reverse=True)
    chosen = ranked[:count]
    if len(chosen) < count or places_named[chosen[-1]] == 0:
        _, cells = sheet.coded(0)
        raise InvalidInput(
            f"{sheet.name} needs {count} column(s) with the names of the places, "
            f"such as {some(places, 3)}. Its first has {some(cells, 3)}."
        )
    if len(ranked) > count:
        last = chosen[-1]
        rival = ranked[count]
        if merits[last] == merits[rival] and sheet.text(last) != sheet.text(rival):
            both = some([sheet.header[last], sheet.header[rival]])
            raise InvalidInput(
                f"{sheet.name}: both {both} could name the places. Call the right one 'place'."
            )
    return sorted(chosen)


def _rows_for(sheet: Sheet, column: int, places: Sequence[str]) -> list[int]:
    """The row in which `column` names each place."""
    known = set(_appearances(places))
    row_of: dict[str, int] = {}
    for row, name in enumerate(_appearances(sheet.text(column))):
        if name in row_of and name in known:
            raise sheet.fail(row, f"the place {name!r} appears twice. Keep one row per place.")
        row_of[name] = row
    lacking = [place for place in places if appearance(place) not in row_of]
    if lacking:
        raise InvalidInput(f"{sheet.name} has no row for {some(lacking)}.")
    return [row_of[appearance(place)] for place in places]


def _is_text(sheet: Sheet, column: int) -> bool:
    return sheet.mostly(column, lambda cell: not (is_number(cell) or is_missing(cell)))


def _complete_rows(
    sheet: Sheet, columns: list[int], rows: Sequence[int], numbers: list[np.ndarray]
) -> np.ndarray:
    """The `numbers` of these `columns` at these `rows`, as (row, column). None may be missing."""
    by_column = np.reshape(numbers, (len(columns), len(sheet.lines)))
    values = by_column.T[rows]
    missing = np.isnan(values)
    if missing.any():
        row, column = np.argwhere(missing)[0]
        raise sheet.fail(rows[row], "a number is missing.", columns[column])
    return values


def _coordinates(sheet: Sheet, places: Sequence[str]) -> np.ndarray:
    latitude = sheet.named(LATITUDE)
    longitude = sheet.named(LONGITUDE)
    if latitude is None or longitude is None:
        raise InvalidInput(
            f"{sheet.name} needs the columns latitude and longitude, in degrees, "
            f"not {some(sheet.header)}."
        )
    place_column = _place_columns(sheet, places, count=1)[0]
    rows = _rows_for(sheet, place_column, places)
    columns = [latitude, longitude]
    degrees = _complete_rows(sheet, columns, rows, read_degrees(sheet, columns))

    out_of_range = np.abs(degrees) > (90, 360)
    if out_of_range.any():
        row, column = np.argwhere(out_of_range)[0]
        problem = f"{degrees[row, column]:g} is out of range for degrees."
        raise sheet.fail(rows[row], problem, columns[column])
    return degrees


def _attributes(sheet: Sheet, places: Sequence[str], options: Options) -> pd.DataFrame:
    """A row per place. A column of text becomes one 0/1 column for each of its categories."""
    place_column = _place_columns(sheet, places, count=1)[0]
    rows = _rows_for(sheet, place_column, places)
    repeated = [name for name in sheet.header if name and sheet.header.count(name) > 1]
    if repeated:
        raise InvalidInput(
            f"{sheet.name} has more than one column called {repeated[0]!r}. Rename or drop one."
        )

    number_columns = []
    text_columns = []
    for column, name in enumerate(sheet.header):
        if not name or column == place_column:
            continue
        if _is_text(sheet, column):
            text_columns.append(column)
        else:
            number_columns.append(column)

    numbers = read_numbers(sheet, number_columns, options)
    values = _complete_rows(sheet, number_columns, rows, numbers)
    names = [sheet.header[column] for column in number_columns]
    table = pd.DataFrame(values, index=list(places), columns=names)

    for column in text_columns:
        name = sheet.header[column]
        cells = np.array(sheet.text(column), dtype=object)
        categories = pd.Series(cells[rows], index=list(places))
        if categories.is_unique:
            sheet.notes.append(
                f"The attribute {name!r} was left out: it is text that no two places share."
            )
        else:
            one_hot = pd.get_dummies(categories, prefix=name, prefix_sep=": ", dtype=float)
            table = table.join(one_hot)
    return table


def _link_numbers(sheet: Sheet, ends: list[int], options: Options) -> tuple[np.ndarray, str]:
    """The number in each row of a list of links, and its column's name. Without one, 1 and ""."""
    headings = _appearances(sheet.header)
    columns = []
    for column, heading in enumerate(headings):
        if column in ends or COUNTER.fullmatch(plain(heading)) or _is_text(sheet, column):
            continue
        columns.append(column)
    if not columns:
        return np.ones(len(sheet.lines)), ""
    if len(columns) > 1:
        names = [headings[column] for column in columns]
        raise InvalidInput(f"{sheet.name} has more than one column of numbers: {some(names)}.")

    heading = headings[columns[0]]
    if "weight" not in plain(heading) and not _LENGTH.search(plain(heading)):
        sheet.notes.append(f"The links' numbers were taken from the column {heading!r}.")
    all_rows = range(len(sheet.lines))
    numbers = _complete_rows(sheet, columns, all_rows, read_numbers(sheet, columns, options))
    return numbers[:, 0], heading


def _links(
    sheet: Sheet, places: Sequence[str], left_out: Sequence[str], options: Options
) -> tuple[np.ndarray, str | None]:
    """Read a list of links, or a square table.

    Returns (from, to) numbers with NaN for no link, and the name of a list's numbers. That name is
    "" for a list without numbers, and None for a square table.
    """
    index = {appearance(place): position for position, place in enumerate(places)}
    headings = _appearances(sheet.header)
    is_square = len(headings) > len(places) and set(index) <= set(headings[1:])
    if is_square:
        rows = _rows_for(sheet, 0, places)
        columns = [headings.index(name, 1) for name in index]
        table = np.transpose(read_numbers(sheet, columns, options))
        return table[rows], None

    source_column = sheet.named(_FROM)
    target_column = sheet.named(_TO)
    if source_column is None or target_column is None:
        source_column, target_column = _place_columns(sheet, places, count=2)
    if headings[source_column] in index and headings[target_column] in index:
        raise InvalidInput(
            f"{sheet.name} seems to have no header. Add a first line such as from,to."
        )
    numbers, heading = _link_numbers(sheet, [source_column, target_column], options)
    sources = _appearances(sheet.text(source_column))
    targets = _appearances(sheet.text(target_column))
    passed_over = set(_appearances(left_out))

    links = np.full((len(places), len(places)), np.nan)
    for row, (source, target) in enumerate(zip(sources, targets, strict=True)):
        unknown = [name for name in (source, target) if name not in index]
        if unknown:
            if passed_over.issuperset(unknown):
                continue
            problem = (
                f"{unknown[0]!r} is not among the places of the readings, "
                f"such as {some(places, 3)}."
            )
            raise sheet.fail(row, problem)

        entry = (index[source], index[target])
        contradicts = not np.isnan(links[entry]) and links[entry] != numbers[row]
        if numbers[row] < 0 or contradicts:
            problem = (
                f"the link from {source!r} to {target!r} is negative, or has two different values."
            )
            raise sheet.fail(row, problem)
        links[entry] = numbers[row]
    return links, heading


def _both_ways(links: np.ndarray) -> np.ndarray:
    """Where a link is absent or 0, take the one in the other direction.

    A square table may be filled in on one side only.
    """
    reverse = links.T
    absent = ~(links > 0)
    reverse_is_given = np.nan_to_num(links) <= reverse
    return np.where(absent & reverse_is_given, reverse, links)


def _adjacency_by_distance(lengths: np.ndarray) -> np.ndarray:
    """The kernel is twice as wide as the typical distance to the nearest place."""
    distances = lengths.copy()
    np.fill_diagonal(distances, np.inf)
    nearest = distances.min(axis=1, where=distances > 0, initial=np.inf)
    nearest = nearest[np.isfinite(nearest)]
    width = 2 * np.median(nearest) if len(nearest) > 0 else 1.0
    return graphs.from_distances(distances, width=width)


def _open_side(source: SideTable, kind: str, options: Options) -> Sheet:
    name = f"the table of {kind}" if isinstance(source, pd.DataFrame) else None
    return open_sheet(source, replace(options, name=name))


def read_sides(
    places: Sequence[str],
    left_out: Sequence[str],
    position: np.ndarray | None,
    grid: tuple[int, int] | None,
    options: Options,
    notes: list[str],
) -> tuple[dict[str, Any], str]:
    """Fields for a `Series`, and what its graph was made from.

    Links to the places in `left_out` are passed over.
    """
    # The other options describe the table of readings only.
    side_options = Options(encoding=options.encoding, decimal=options.decimal)
    fields: dict[str, Any] = {"coordinates": position}
    sheets = []

    if options.coordinates is not None:
        sheet = _open_side(options.coordinates, "coordinates", side_options)
        sheets.append(sheet)
        fields["coordinates"] = _coordinates(sheet, places)
    if options.attributes is not None:
        sheet = _open_side(options.attributes, "attributes", side_options)
        sheets.append(sheet)
        fields["attributes"] = _attributes(sheet, places, side_options)

    # The graph is made from the last of these that is given.
    graph_sources = (options.coordinates, options.distances, options.edges)
    if any(source is not None for source in graph_sources):
        graphs.check_size(len(places))
    made_from = "correlations"
    if (grid or position is not None) and len(places) > graphs.MOST_PLACES:
        notes.append(f"No graph is made for more than {graphs.MOST_PLACES:,} places.")
    elif grid and options.coordinates is None:
        fields["adjacency"] = graphs.from_grid(*grid)
        made_from = "grid"
    elif fields["coordinates"] is not None:
        fields["adjacency"] = graphs.from_coordinates(fields["coordinates"])
        made_from = "coordinates"

    for kind, source in (("distances", options.distances), ("edges", options.edges)):
        if source is None:
            continue
        sheet = _open_side(source, kind, side_options)
        sheets.append(sheet)
        links, heading = _links(sheet, places, left_out, side_options)
        if not options.directed:
            links = _both_ways(links)
        if (kind == "distances" and heading == "") or (links < 0).any():
            raise InvalidInput(f"{sheet.name} needs a number of 0 or more for each link.")

        if kind == "distances" or _LENGTH.search(plain(heading or "")):
            fields["distances"] = np.where(np.isnan(links), np.inf, links)
            fields["adjacency"] = _adjacency_by_distance(fields["distances"])
            made_from = "distances"
        else:
            fields["adjacency"] = np.nan_to_num(links)
            made_from = "edges"

    for sheet in sheets:
        for note in sheet.notes:
            notes.append(f"{sheet.name}: {note}")
    return fields, made_from
