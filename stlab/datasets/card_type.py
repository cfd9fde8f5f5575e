"""The card that describes a data set and knows how to get it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from stlab.data import RollingOrigin, Series, clock
from stlab.datasets.real.download import NoCopyFound, RawFile, fetch
from stlab.datasets.units import FIVE_MINUTES


@dataclass(frozen=True, kw_only=True)
class Card:
    """What to know about a data set before trusting a score on it.

    size: (steps, places), checked at every load.
    split: shares of the windows, in time order.
    window: the steps in and out of the task that the set is known for.
    window_covariates: whether that task includes the series' covariates. Grid models always read
        them.
    rolling: the folds for the models that are fitted anew at every origin, if the set has a
        protocol for them.
    sources: sets of raw files. Each set yields the same series; the first that can be had is used.
    build: makes the series from the set's name and the paths of its raw files.
    """

    name: str
    about: str
    owner: str
    citation: str
    unit: str
    step: clock.Step = FIVE_MINUTES
    missing: str = "0 means missing, and is left out of every score"
    split: tuple[float, float, float] = (0.6, 0.2, 0.2)
    window: tuple[int, int] = (12, 12)
    window_covariates: bool = True
    rolling: RollingOrigin | None = None
    size: tuple[int, int]
    sources: tuple[tuple[RawFile, ...], ...] = field(repr=False)
    build: Callable[..., Series] = field(repr=False)

    def __str__(self) -> str:
        steps, places = self.size
        history, horizon = self.window
        shares = " / ".join(f"{share:.0%}" for share in self.split)
        facts = {
            self.name: self.about,
            "owner": self.owner,
            "cite": self.citation,
            "size": f"{steps:,} steps of {clock.in_words(self.step)}, {places:,} places",
            "unit": self.unit,
            "missing": self.missing,
            "split": f"{shares} of the windows, in time order",
            "window": f"{history} steps in and {horizon} out",
        }
        if self.rolling:
            rolling = self.rolling
            facts["folds"] = (
                f"{rolling.folds} at the end, "
                f"each {rolling.length} steps to fit and {rolling.horizon} to forecast"
            )
        return "\n".join(f"{key:<9}{value}" for key, value in facts.items())

    def fetch(self) -> list[Path]:
        """Verified local copies of the raw files, downloaded if need be."""
        failures = []
        for source in self.sources:
            try:
                return [fetch(file) for file in source]
            except NoCopyFound as error:
                failures.append(error)
        raise failures[0]
