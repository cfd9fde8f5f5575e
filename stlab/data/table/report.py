"""A table that has been read, and the account of how."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from stlab.data import clock
from stlab.data.series import Series
from stlab.data.table.sheet import some


@dataclass(frozen=True, repr=False, kw_only=True)
class Table:
    """What `open_table` returns. Print it for the report. `notes` says what the reader skipped, merged or assumed."""

    series: Series
    notes: tuple[str, ...]
    _path: Path | None
    _options: dict[str, Any]
    _facts: dict[str, Any]

    def summary(self) -> dict[str, Any]:
        """The report as JSON values. `steps` and `missing` also count the steps that have no row."""
        series = self.series
        ticks, seen = clock.ticks(series.times, series.step), series.mask.any(axis=(0, 2))
        steps, jumps = int(ticks[-1]) + 1, np.diff(ticks) - 1
        return {
            "steps": steps,
            "places": len(series.places),
            "start": series.times[0].isoformat(),
            "end": series.times[-1].isoformat(),
            "step_seconds": clock.seconds_in(series.step),
            "step": clock.to_iso(series.step),
            "missing": steps * series.mask[0].size - int(series.mask.sum()),
            "sum": self._facts["sum"],
            "gaps": int((jumps > 0).sum()),
            "absent_steps": steps - len(series),
            "longest_gap": int(jumps.max(initial=0)),
            "layout": "long" if self._facts["place_columns"] else "wide",
            "names": list(series.places),
            "empty_places": [series.places[n] for n in np.flatnonzero(~seen)],
            "channels": list(series.channels),
            "units": list(series.units),
            **self._facts,
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        series, facts = self.series, self.summary()
        keys = [
            f"{role} from {some(facts[f'{role}_columns'], 6)}"
            for role in ("time", "place", "channel")
            if facts[f"{role}_columns"]
        ]
        observed, gaps = (
            series.values[series.mask],
            f"{facts['absent_steps']:,} steps without a row, in {facts['gaps']:,}",
        )
        first, last, zeros = series.times[0], series.times[-1], (observed == 0).mean()
        lines = {
            "layout": "; ".join([facts["layout"], *keys]),
            "time": f"{facts['steps']:,} steps of {clock.in_words(series.step)}, {first} to {last}",
            "places": f"{facts['places']:,}: {some(series.places)}",
            "channels": some([series.quantity(n) for n in range(len(series.channels))], 12),
            "values": f"{observed.min():g} to {observed.max():g}" + f"; {zeros:.1%} are 0, a real value" * bool(zeros),
            "missing": f"{facts['missing']:,} ({facts['missing'] / (facts['missing'] + observed.size):.1%})",
            "gaps": f"{gaps} gap(s). No window crosses one, unless you use --fill-gaps." if facts["gaps"] else "",
            "empty": facts["empty_places"] and f"{some(facts['empty_places'])}: no reading at all",
            "graph": f"from the {facts['graph']}" + " in the training period, if needed" * (series.adjacency is None),
        }
        report = [f"{key:<10}{text}" for key, text in lines.items() if text]
        return "\n".join([series.label, *report, *(f"{'note':<10}{note}" for note in self.notes)])
