"""The data sets of the course, with a card each."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from stlab.data import RollingOrigin, Series, clock
from stlab.datasets import diffusions, files, nature, traffic
from stlab.datasets.download import NoCopyFound, RawFile, fetch
from stlab.datasets.simulators import simulate_town
from stlab.errors import DataUnavailable, check_choice


@dataclass(frozen=True, kw_only=True)
class Card:
    """What to know about a data set before trusting a score on it.

    size: (steps, places), checked at every load. split: shares of the windows, in time order.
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


def _world(
    name: str, about: str, unit: str, size: tuple[int, int], simulate: Callable[[], Series], **facts: Any
) -> Card:
    credit: dict[str, Any] = {"owner": "stlab's simulator", "citation": "nothing: it is not real"}
    return Card(
        name=name, about=about, unit=unit, size=size, sources=((),), build=lambda _: simulate(), **credit | facts
    )


_HEAT: dict[str, Any] = {
    "citation": "Ziat et al., ICDM 2017, whose code has this example",
    "step": pd.Timedelta(seconds=1),
    "missing": "nothing",
    "rolling": RollingOrigin(length=100, horizon=100, folds=1),
}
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
        name="google_flu",
        about="Influenza as estimated from web searches, 2003 to 2015, with land borders as the graph",
        owner="Google. This site or product includes Country Borders data available from https://www.geodatasource.com.",
        citation="Ginsberg et al., Nature 457, 2009. The borders are under CC BY-SA 4.0",
        unit=nature.FLU[1],
        step=diffusions.WEEK,
        missing="a country is missing until it joins; all are there from 2006-01-15. 0 is a real value",
        rolling=RollingOrigin(length=104, folds=50),
        size=(659, 29),
        sources=(files.GOOGLE_FLU,),
        build=nature.google_flu,
    ),
    Card(
        name="pacific_sst",
        about="Anomalies of the tropical Pacific's surface temperature, 1970 to 2003, on a 30 x 84 grid of 2 degrees",
        owner="NOAA Climate Prediction Center, through IRI/LDEO",
        citation="Wikle, Zammit-Mangion and Cressie, Spatio-Temporal Statistics with R, 2019",
        unit=nature.ANOMALY[1],
        step=diffusions.MONTH,
        missing="the 259 land cells, always. 0 is a real value",
        rolling=RollingOrigin(length=120, folds=15),
        size=(399, 2520),
        sources=(files.PACIFIC_SST,),
        build=nature.pacific_sst,
    ),
    Card(
        name="irish_wind",
        about=f"Daily mean wind speed in Ireland, 1961 to 1978. Stations within {nature.WIND_REACH_KM} km are linked",
        owner="distributed with the R package gstat, under the GPL",
        citation="Haslett and Raftery, Applied Statistics 38, 1989",
        unit=nature.WIND[1],
        step=pd.Timedelta(days=1),
        missing="nothing. 0 is a calm day",
        rolling=RollingOrigin(length=240, folds=20),
        size=(6574, 12),
        sources=(files.IRISH_WIND,),
        build=nature.irish_wind,
    ),
    _world(
        "town",
        "Simulated traffic flow, with planted types of place and rush hours",
        traffic.FLOW[1],
        (8064, 18),
        lambda: simulate_town().series,
    ),
    _world("heat", "Simulated heat in a rod", "none", (200, 41), diffusions.simulate_heat, **_HEAT),
    _world(
        "heat_m",
        "Simulated heat in a rod that conducts best in the middle",
        "none",
        (200, 41),
        partial(diffusions.simulate_heat, uneven=True),
        **_HEAT,
    ),
    _world(
        "network",
        "Simulated levels that spread along a planted directed graph",
        "none",
        (400, 20),
        diffusions.simulate_network,
        step=pd.Timedelta(days=1),
        missing="nothing",
        rolling=RollingOrigin(length=240, folds=6),
    ),
    _world(
        "epidemics",
        "Simulated flu, in waves that pass along a chain of countries",
        "cases",
        (260, 12),
        diffusions.simulate_epidemics,
        step=diffusions.WEEK,
        missing="nothing",
        rolling=RollingOrigin(length=104, folds=10),
    ),
    _world(
        "ocean",
        "Simulated sea temperature anomalies on an 8 x 16 grid, with two planted currents",
        nature.ANOMALY[1],
        (180, 128),
        diffusions.simulate_ocean,
        step=diffusions.MONTH,
        missing="four land cells, always",
        rolling=RollingOrigin(length=120, folds=4),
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
