"""The card that describes a data set and knows how to get it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from stlab.data import RollingOrigin, Series, clock
from stlab.datasets import traffic
from stlab.datasets.download import NoCopyFound, RawFile, fetch


@dataclass(frozen=True, kw_only=True)
class Card:
    """What to know about a data set before trusting a score on it.

    size: (steps, places), checked at every load. split: shares of the windows, in time order.
    window: the steps in and out of the task that the set is known for.
    window_covariates: whether that task includes the series' covariates. Grid models always read them.
    rolling: the folds for the models that are fitted anew at every origin, if the set has a protocol for them.
    sources: sets of raw files. Each set yields the same series; the first that can be had is used.
    """

    name: str
    about: str
    owner: str
    citation: str
    unit: str
    step: clock.Step = traffic.STEP
    missing: str = "0 means missing, and is left out of every score"
    split: tuple[float, float, float] = (0.6, 0.2, 0.2)
    window: tuple[int, int] = (12, 12)
    window_covariates: bool = True
    rolling: RollingOrigin | None = None
    size: tuple[int, int]
    sources: tuple[tuple[RawFile, ...], ...] = field(repr=False)
    build: Callable[..., Series] = field(repr=False)

    def __str__(self) -> str:
        facts = {
            self.name: self.about,
            "owner": self.owner,
            "cite": self.citation,
            "size": f"{self.size[0]:,} steps of {clock.in_words(self.step)}, {self.size[1]:,} places",
            "unit": self.unit,
            "missing": self.missing,
            "split": " / ".join(f"{share:.0%}" for share in self.split) + " of the windows, in time order",
            "window": "{} steps in and {} out".format(*self.window),
        }
        if self.rolling:
            folds = self.rolling
            facts["folds"] = (
                f"{folds.folds} at the end, each {folds.length} steps to fit and {folds.horizon} to forecast"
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
