"""What a user should know before trusting a run's scores and forecasts, in sentences."""

import numpy as np

from stlab.course.runs.forecasts import column_names
from stlab.course.runs.sources import About
from stlab.data import Series, clock
from stlab.tables.sheet import some

MOST_NAMES = 10
NO_SAFEGUARDS = (
    "This run has no safeguards, like all runs of stlab 0.1: its places share one scale, a missing "
    "input counts as their mean, and its periods overlap. Train into a new folder to get them."
)


def on_left_out(about: About, seen: np.ndarray) -> list[str]:
    """seen: (place, channel), True where the training period has a reading."""
    notes = []
    if about.get("left_out"):
        notes.append(
            f"Left out {some(about['left_out'], MOST_NAMES)}: no reading in the training period."
        )
    if not seen.all():
        names = column_names(about["places"], about["channels"])
        unseen = [names[column] for column in np.flatnonzero(~seen)]
        notes.append(
            f"Left out of the scores and the forecast: {some(unseen, MOST_NAMES)}, "
            "with no reading in the training period."
        )
    return notes


def on_silence(series: Series, seen: np.ndarray, reach: int | None = None) -> list[str]:
    """Name the places that have no reading at the last step, the longest silence first.

    reach: the model sees no reading that is so many steps old. None if it sees them all.
    """
    ticks = clock.ticks(series.times, series.step)
    mask = series.mask.reshape(len(series), -1)  # (time, column)
    newest_rows = len(series) - 1 - mask[::-1].argmax(axis=0)
    ages = ticks[-1] - ticks[newest_rows]
    has_reading = mask.any(axis=0)
    if reach is not None:
        has_reading &= ages < reach

    names = column_names(series.places, series.channels)
    silent = np.flatnonzero(seen.ravel() & has_reading & (ages > 0))
    silent = silent[np.argsort(-ages[silent], kind="stable")]
    empty = np.flatnonzero(seen.ravel() & ~has_reading)

    notes = []
    if len(silent) > 0:
        entries = []
        for column in silent[:MOST_NAMES]:
            steps = "1 step" if ages[column] == 1 else f"{ages[column]:,} steps"
            entries.append(f"{names[column]!r} for {steps}")
        listed = ", ".join(entries)
        if len(silent) > MOST_NAMES:
            listed += f" and {len(silent) - MOST_NAMES:,} more"
        notes.append(
            f"Silent at the end of the data: {listed}. A forecast without the newest readings is "
            "less certain than the scores and the intervals say."
        )
    if len(empty) > 0:
        listed = some([names[column] for column in empty], MOST_NAMES)
        notes.append(f"Silent, with no reading to go on from: {listed}.")
    return notes
