"""The data sets of the course, with a card each."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from stlab.data import Series
from stlab.datasets import files, traffic
from stlab.datasets.download import NoCopyFound, RawFile, fetch
from stlab.datasets.simulators import simulate_town
from stlab.errors import DataUnavailable, check_choice


@dataclass(frozen=True, kw_only=True)
class Card:
    """What to know about a data set before trusting a score on it.

    size: (steps, places), checked at every load. split: shares of the windows, in time order.
    sources: sets of raw files. Each set yields the same series; the first that can be had is used.
    """

    name: str
    about: str
    owner: str
    citation: str
    unit: str
    step: pd.Timedelta = traffic.STEP
    missing: str = "0 means missing, and is left out of every score"
    split: tuple[float, float, float] = (0.6, 0.2, 0.2)
    size: tuple[int, int]
    sources: tuple[tuple[RawFile, ...], ...] = field(repr=False)
    build: Callable[..., Series] = field(repr=False)

    def __str__(self) -> str:
        facts = {
            self.name: self.about,
            "owner": self.owner,
            "cite": self.citation,
            "size": f"{self.size[0]:,} steps of {self.step.total_seconds() / 60:g} min, {self.size[1]} places",
            "unit": self.unit,
            "missing": self.missing,
            "split": " / ".join(f"{share:.0%}" for share in self.split) + " of the windows, in time order",
        }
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


def _pems(name: str, start: str, size: tuple[int, int], citation: str, *sources: tuple[RawFile, ...]) -> Card:
    return Card(
        name=name,
        about=f"Traffic flow on the freeways of Caltrans district {int(name[-2:])}, from {start}",
        owner="Caltrans Performance Measurement System (PeMS)",
        citation=citation,
        unit=traffic.FLOW[1],
        size=size,
        sources=sources,
        build=partial(traffic.pems_flow, start=start),
    )


_ASTGCN = "Guo et al., ASTGCN, AAAI 2019"
_STSGCN = "Song et al., STSGCN, AAAI 2020"
_DCRNN = "Li et al., DCRNN, ICLR 2018"

_CARDS = (
    _pems("pems03", "2018-09-01", (26208, 358), _STSGCN, files.PEMS03),
    _pems("pems04", "2018-01-01", (16992, 307), _ASTGCN, files.PEMS04),
    _pems("pems07", "2017-05-01", (28224, 883), _STSGCN, files.PEMS07),
    _pems(
        "pems08",
        "2016-07-01",
        (17856, 170),
        f"{_ASTGCN}; this copy: Deng et al., IEEE T-ITS 2021",
        files.PEMS08,
        files.PEMS08_ORIGINAL,
    ),
    Card(
        name="metr_la",
        about="Speed on Los Angeles freeways, March to June 2012",
        owner="Los Angeles Metro",
        citation=_DCRNN,
        unit=traffic.SPEED[1],
        split=(0.7, 0.1, 0.2),
        size=(34272, 207),
        sources=(files.METR_LA,),
        build=partial(traffic.dcrnn_speed, group="df"),
    ),
    Card(
        name="los_loop",
        about="The first week of METR-LA. Its scores cannot be set against METR-LA tables",
        owner="Los Angeles Metro",
        citation=f"{_DCRNN}; this copy: Zhao et al., T-GCN",
        unit=traffic.SPEED[1],
        missing="none is marked: gaps were interpolated upstream, so inputs near one can leak the future",
        split=(0.7, 0.1, 0.2),
        size=(2016, 207),
        sources=(files.LOS_LOOP,),
        build=traffic.los_loop,
    ),
    Card(
        name="pems_bay",
        about="Speed on San Francisco Bay Area freeways, from January 2017",
        owner="Caltrans Performance Measurement System (PeMS)",
        citation=_DCRNN,
        unit=traffic.SPEED[1],
        split=(0.7, 0.1, 0.2),
        size=(52116, 325),
        sources=(files.PEMS_BAY,),
        build=partial(traffic.dcrnn_speed, group="speed"),
    ),
    Card(
        name="town",
        about="Simulated traffic flow, with planted types of place and rush hours",
        owner="stlab's simulator",
        citation="nothing: it is not real",
        unit=traffic.FLOW[1],
        size=(8064, 18),
        sources=((),),
        build=lambda name: simulate_town().series,
    ),
)
CATALOG = {card.name: card for card in _CARDS}


def card(name: str) -> Card:
    """The card of the data set `name`."""
    check_choice("data set", name, CATALOG)
    return CATALOG[name]


def load(name: str) -> Series:
    """Read a data set of the catalog, downloading it on first use."""
    entry = card(name)
    series = entry.build(name, *entry.fetch())
    if series.values.shape[:2] != entry.size:
        raise DataUnavailable(f"{name} should have (steps, places) = {entry.size}, not {series.values.shape[:2]}.")
    return series
