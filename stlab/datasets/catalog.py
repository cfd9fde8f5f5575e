"""The data sets of the course, with a card each."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from stlab.data import RollingOrigin, Series
from stlab.datasets import air, diffusions, echoes, files, flows, habitats, nature, traffic
from stlab.datasets.cards import Card
from stlab.datasets.download import RawFile
from stlab.datasets.simulators import simulate_town
from stlab.errors import DataUnavailable, check_choice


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


def _demand(name: str, what: str, owner: str, places: int, source: tuple[RawFile, ...]) -> Card:
    return Card(
        name=name,
        about=f"Pick-ups and drop-offs of {what} in New York, April to June 2016",
        owner=owner,
        citation="Ye et al., CCRNN, AAAI 2021; this copy is a third party's conversion",
        unit=flows.DEMAND,
        step=flows.HALF_HOUR,
        missing="nothing. 0 is a real value",
        split=(3001 / 4345, 672 / 4345, 672 / 4345),  # two weeks of windows each for validation and test
        size=(4368, places),
        sources=(source,),
        build=flows.nyc_demand,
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
_AIR: dict[str, Any] = {"step": air.HOUR, "split": (0.8, 0.1, 0.1), "window": (12, 6)}
_FLOW: dict[str, Any] = {"step": flows.HOUR, "split": (0.8, 0.1, 0.1), "window": (12, 1)}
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
    Card(
        name="beijing_prsa",
        about="PM2.5 at Beijing's stations, March 2013 to February 2017, with five more pollutants and the weather",
        owner="Beijing Municipal Environmental Monitoring Center and China Meteorological Administration",
        citation="Zhang et al., Proc. R. Soc. A 473, 2017. UCI data set 501, CC BY 4.0",
        unit=air.PM25[1],
        missing="2% of the readings, which are left out of every score",
        size=(35064, 12),
        sources=(files.BEIJING_PRSA,),
        build=air.prsa,
        **_AIR,
    ),
    Card(
        name="beijing_aqi36",
        about="PM2.5 at Beijing's stations, May 2014 to April 2015, with long gaps and no weather",
        owner="Microsoft Research, Urban Air",
        citation="Yi et al., ST-MVL, IJCAI 2016",
        unit=air.PM25[1],
        missing="13% of the readings, which are left out of every score",
        size=(8759, 36),
        sources=(files.BEIJING_AQI36,),
        build=air.aqi36,
        **_AIR,
    ),
    Card(
        name="bikenyc",
        about="Hired bicycles that leave and reach the cells of a 16 x 8 grid over New York, April to September 2014",
        owner="Citi Bike",
        citation="Zhang, Zheng and Qi, ST-ResNet, AAAI 2017; the weather: Liu et al., ATFM, IEEE T-ITS 2020",
        unit=flows.TRIPS,
        missing="nothing. 0 is a real value, and the 47 cells that are always 0 are scored too",
        size=(4392, 128),
        sources=(files.BIKENYC,),
        build=flows.bikenyc,
        window_covariates=False,
        **_FLOW,
    ),
    Card(
        name="taxibj",
        about="Taxis that enter and leave the cells of a 32 x 32 grid over Beijing, in four spans from 2013 to 2016",
        owner="released with ST-ResNet. The official links are dead, and this copy is unofficial",
        citation="Zhang, Zheng and Qi, ST-ResNet, AAAI 2017",
        unit=flows.DEMAND,
        missing="a day that lacks any half hour is left out, so there are many gaps. 0 is a real value",
        size=(21360, 1024),
        sources=(files.TAXIBJ,),
        build=flows.taxibj,
        window_covariates=False,
        **_FLOW | {"step": flows.HALF_HOUR},
    ),
    Card(
        name="beijing_taxi",
        about="Taxis on a 32 x 32 grid over Beijing, February to June 2015, with 989 attributes. It is not TaxiBJ",
        owner="released with ST-MetaNet's code, under the MIT licence",
        citation="Pan et al., ST-MetaNet, KDD 2019",
        unit=flows.TRIPS,
        missing=f"hours in which the whole city counts at most {flows.FEED_DOWN:,}. Otherwise 0 is a real value",
        size=(3600, 1024),
        sources=(files.BEIJING_TAXI,),
        build=flows.beijing_taxi,
        **_FLOW,
    ),
    _demand("nyc_bike", "hired bicycles at stations", "Citi Bike", 250, files.NYC_BIKE),
    _demand("nyc_taxi", "taxis", "NYC Taxi & Limousine Commission", 266, files.NYC_TAXI),
    _world(
        "echoes",
        "Simulated sound in canyons, each of which repeats itself after its own delay",
        "none",
        (3000, 20),
        lambda: echoes.simulate_echoes().series,
        step=pd.Timedelta(minutes=1),
        missing="nothing",
        window=(12, 6),
    ),
    _world(
        "riders",
        "The trips of commuters, as a task of twelve steps ahead",
        flows.TRIPS,
        (1008, 32),
        lambda: replace(habitats.simulate_commuters(), name="riders"),
        step=flows.HOUR,
        missing="nothing",
    ),
    _world(
        "lakes",
        "Simulated water levels, whose swing follows from each lake's attributes",
        "cm",
        (288, 128),
        habitats.simulate_lakes,
        missing="nothing",
        window=(6, 12),
    ),
    _world(
        "smog",
        "Simulated PM2.5, with the wind as a covariate",
        air.PM25[1],
        (2400, 8),
        habitats.simulate_smog,
        missing="5% of the readings",
        **_AIR,
    ),
    _world(
        "commuters",
        "Simulated trips on an 8 x 4 grid of homes and offices",
        flows.TRIPS,
        (1008, 32),
        habitats.simulate_commuters,
        missing="nothing",
        **_FLOW,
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
