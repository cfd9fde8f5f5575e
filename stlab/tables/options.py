"""The options of `read_table`, which are also flags of the commands."""

import codecs
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self, TypeAlias

import pandas as pd

from stlab.data import clock
from stlab.errors import InvalidInput, check_choice, check_counts

SideTable: TypeAlias = str | Path | pd.DataFrame
REPEATS = ("first", "last", "mean", "sum")
AXES = ("time", "place", "row", "column", "channel")
# The reader's rules. Those of edition 1 forecast totals and codes, know only ISO weeks, and take
# each line for a step whenever there is a start. A run is always read by the rules it began with.
EDITION = 2
SIDES = ("coordinates", "edges", "distances", "attributes")


def _option(about: str, default: Any = None, **flag: Any) -> Any:
    return field(default=default, metadata={"help": about, **flag})


def _as_texts(value: Any) -> tuple[str, ...]:
    """An option that takes several values may also be given one, or None."""
    if value is None:
        return ()
    if isinstance(value, str | int | float):
        return (str(value),)
    return tuple(str(item) for item in value)


def _check_axes(axes: Sequence[str]) -> None:
    for axis in axes:
        check_choice("axis", axis, AXES)
    of_places = set(axes) - {"time", "channel"}
    fits = of_places in (set(), {"place"}, {"row", "column"})
    if "time" not in axes or len(set(axes)) < len(axes) or not fits:
        raise InvalidInput(
            "The axes are the time, the place or else a row and a column, and perhaps the channel, "
            f"each once, not: {' '.join(axes)}."
        )


@dataclass(frozen=True, kw_only=True)
class Options:
    """A field's metadata is its entry for argparse. Fields without any exist in Python only."""

    time: Sequence[str] = _option(
        "the column(s) that hold the time", (), nargs="+", metavar="COLUMN"
    )
    place: Sequence[str] = _option(
        "the column that names the place; give it again if several do",
        (),
        action="append",
        metavar="COLUMN",
    )
    channel: Sequence[str] = _option(
        "the column that names the quantity; give it again if several do",
        (),
        action="append",
        metavar="COLUMN",
    )
    values: Sequence[str] = _option(
        "read only these columns of numbers", (), nargs="+", metavar="COLUMN"
    )
    leave_out: Sequence[str] = _option(
        "columns, places or channels not to read", (), nargs="+", metavar="NAME"
    )
    keep_all: bool = _option("also read totals and constant codes", False, action="store_true")
    across: bool = _option(
        "the times run along the top, where the table leaves it open", False, action="store_true"
    )
    array: Sequence[str] = _option(
        "the array of a .npz or HDF5 file; several become channels", (), nargs="+", metavar="NAME"
    )
    axes: Sequence[str] = _option(
        f"an array's axes in order, from: {', '.join(AXES)}", (), nargs="+", metavar="AXIS"
    )
    channel_mark: str | None = _option(
        "split a wide table's names, such as north:speed, here", metavar="MARK"
    )
    units: Sequence[str] = _option("the unit of each channel", (), nargs="+", metavar="UNIT")
    sheet: str | None = _option("the sheet of a workbook", metavar="NAME")
    header: int | None = _option(
        "the line that names the columns, or 0 if none does", type=int, metavar="LINE"
    )
    pad_rows: bool = _option(
        "short rows lack their last cells, which are missing values", False, action="store_true"
    )
    encoding: str | None = _option(
        "the encoding of text that is not Unicode, such as cp1251 or gbk"
    )
    decimal: str | None = _option(
        "the decimal mark, where the numbers leave it open", choices=("point", "comma")
    )
    missing: Sequence[str] = _option(
        "more spellings of a missing value, such as 0", (), nargs="+", metavar="TEXT"
    )
    date_order: str | None = _option(
        "how to read 01/02/2024, where the dates leave it open", choices=("dmy", "mdy")
    )
    weeks: str | None = _option(
        "numbered weeks are ISO's, or US epidemiological ones", choices=("iso", "mmwr")
    )
    time_format: str | None = _option(
        "a strptime pattern, for times spelled otherwise", metavar="PATTERN"
    )
    timezone: str | None = _option(
        "the zone of the local clock, such as Europe/Berlin", metavar="ZONE"
    )
    step: str | clock.Step | None = _option(
        "such as 5min or '1 month'; times between steps are moved onto one"
    )
    start: Any = _option(
        "the first time of a table that has none, or only counts them; needs --step", metavar="TIME"
    )
    repeats: str | None = _option(
        "what to do with different values for the same time", choices=REPEATS
    )
    fill_gaps: bool = _option(
        "make absent rows missing values, so that windows cross them", False, action="store_true"
    )
    coordinates: SideTable | None = _option(
        "a table of place, latitude and longitude", metavar="FILE"
    )
    edges: SideTable | None = _option("a table of from, to and perhaps a weight", metavar="FILE")
    distances: SideTable | None = _option(
        "a table of from, to and distance, or a square one", metavar="FILE"
    )
    attributes: SideTable | None = _option("a table with a row of facts per place", metavar="FILE")
    directed: bool = _option(
        "edges and distances hold only in the direction given", False, action="store_true"
    )
    places: Sequence[str] = ()
    channels: Sequence[str] = ()
    name: str | None = None
    edition: int = EDITION

    def __post_init__(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if option.default == ():
                object.__setattr__(self, option.name, _as_texts(value))
            elif value is not None and "choices" in option.metadata:
                check_choice(option.name, value, option.metadata["choices"])
        if self.header is not None:
            check_counts(least=0, header=self.header)
        check_choice("edition", self.edition, range(1, EDITION + 1))
        if self.axes:
            _check_axes(self.axes)
        if self.step is not None:
            object.__setattr__(self, "step", clock.parse(self.step))
        if self.start is not None and self.step is None:
            raise InvalidInput("A start needs a step, such as 5min.")
        try:
            codecs.lookup(self.encoding or "utf-8")
            pd.Timestamp(0, tz=self.timezone)
        except (LookupError, ValueError, TypeError, OSError) as error:
            raise InvalidInput(
                f"Unknown encoding or time zone: {error}. Examples: cp1252, Europe/Berlin."
            ) from error

    def without(self, option: str) -> Self:
        """A copy in which an option that takes several values has none."""
        changes: dict[str, Any] = {option: ()}
        return replace(self, **changes)

    def stored(self) -> dict[str, Any]:
        """As JSON, what a run needs to read its table or a newer one.

        The run's weights hold what the side tables said.
        """
        kept = {}
        for option in fields(self):
            about_sides = option.name in SIDES or option.name == "directed"
            if option.metadata and not about_sides:
                kept[option.name] = getattr(self, option.name)
        if self.step:
            kept["step"] = clock.to_iso(self.step)
        if self.start:
            kept["start"] = str(self.start)
        for name in ("place", "channel"):
            if len(kept[name]) == 1:
                kept[name] = kept[name][0]
        kept = {name: value for name, value in kept.items() if value}
        if self.header == 0:
            kept["header"] = 0
        return kept | {"edition": self.edition}


def make_options(given: dict[str, Any]) -> Options:
    known = [option.name for option in fields(Options)]
    for name in given:
        check_choice("option", name, known)
    return Options(**given)


def ask(option: str, example: str) -> str:
    """An option for a message, as both a command and Python spell it."""
    flag = "--" + option.replace("_", "-")
    return f"{flag} {shlex.quote(example)} ({option}={example!r})"
