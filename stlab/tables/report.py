"""A table that has been read, and the account of how."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from stlab.data import clock
from stlab.data.series import Series
from stlab.tables.sheet import some


@dataclass(frozen=True, repr=False, kw_only=True)
class Table:
    """What `open_table` returns. Print it for the report.

    notes: what the reader skipped, merged or assumed.
    facts: the entries of `summary` that the series cannot tell: the sum of the numbers as they
        were read, what the graph is made from, and the columns of the time, place and channel.
    reopen: reads the same source again. Its keywords amend the options.
    """

    series: Series
    notes: tuple[str, ...]
    path: Path | None = None
    options: dict[str, Any] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    reopen: Callable[..., "Table"] | None = None

    def summary(self) -> dict[str, Any]:
        """The report as JSON values. `steps` and `missing` also count the steps without a row."""
        series = self.series
        ticks = clock.ticks(series.times, series.step)
        num_steps = int(ticks[-1]) + 1
        num_cells = num_steps * len(series.places) * len(series.channels)
        gap_lengths = np.diff(ticks) - 1  # 0 between rows that are one step apart
        has_readings = series.mask.any(axis=(0, 2))  # (place,)
        return {
            "steps": num_steps,
            "places": len(series.places),
            "start": series.times[0].isoformat(),
            "end": series.times[-1].isoformat(),
            "step_seconds": clock.seconds_in(series.step),
            "step": clock.to_iso(series.step),
            "missing": num_cells - int(series.mask.sum()),
            "sum": self.facts.get("sum"),
            "gaps": int(np.count_nonzero(gap_lengths > 0)),
            "absent_steps": num_steps - len(series),
            "longest_gap": int(gap_lengths.max(initial=0)),
            "layout": "long" if self.facts.get("place_columns") else "wide",
            "grid": series.grid and list(series.grid),
            "names": list(series.places),
            "empty_places": [series.places[place] for place in np.flatnonzero(~has_readings)],
            "channels": list(series.channels),
            "units": list(series.units),
            **self.facts,
            "notes": list(self.notes),
        }

    def entries(self) -> dict[str, str]:
        """The report in words, by heading, without the notes."""
        series = self.series
        summary = self.summary()
        entries = {}

        entries["layout"] = summary["layout"].replace("across", "times along the top")
        for role in ("time", "place", "channel"):
            columns = summary.get(f"{role}_columns")
            if columns:
                entries["layout"] += f"; {role} from {some(columns, 6)}"

        period = f"{series.times[0]} to {series.times[-1]}"
        entries["time"] = f"{summary['steps']:,} steps of {clock.in_words(series.step)}, {period}"
        entries["places"] = f"{summary['places']:,}: {some(series.places)}"
        if series.grid:
            entries["places"] += f"; a grid of {series.grid[0]} x {series.grid[1]}"
        quantities = [series.quantity(channel) for channel in range(len(series.channels))]
        entries["channels"] = some(quantities, 12)

        observed = series.values[series.mask]
        entries["values"] = f"{observed.min():g} to {observed.max():g}"
        share_of_zeros = (observed == 0).mean()
        if share_of_zeros > 0:
            entries["values"] += f"; {share_of_zeros:.1%} are 0, a real value"

        missing = summary["missing"]
        entries["missing"] = f"{missing:,} ({missing / (missing + observed.size):.1%})"
        if summary["gaps"]:
            entries["gaps"] = (
                f"{summary['absent_steps']:,} steps without a row, in {summary['gaps']:,} gap(s). "
                "No window crosses one, unless you use --fill-gaps."
            )
        if summary["empty_places"]:
            entries["empty"] = f"{some(summary['empty_places'])}: no reading at all"
        if "graph" in summary:
            entries["graph"] = f"from the {summary['graph']}"
            if series.adjacency is None:
                entries["graph"] += " in the training period, if needed"
        return entries

    def __repr__(self) -> str:
        lines = [self.series.label]
        for heading, text in self.entries().items():
            lines.append(f"{heading:<10}{text}")
        for note in self.notes:
            lines.append(f"{'note':<10}{note}")
        return "\n".join(lines)
