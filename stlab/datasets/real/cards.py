"""The cards of the real data sets."""

from functools import partial

from stlab.data import RollingOrigin
from stlab.datasets import units
from stlab.datasets.card_type import Card
from stlab.datasets.real import air, files, flows, nature, traffic
from stlab.datasets.real.download import RawFile

_ASTGCN = "Guo et al., ASTGCN, AAAI 2019"
_STSGCN = "Song et al., STSGCN, AAAI 2020"
_DCRNN = "Li et al., DCRNN, ICLR 2018"


def _pems_card(
    name: str, start: str, size: tuple[int, int], citation: str, *sources: tuple[RawFile, ...]
) -> Card:
    district = int(name.removeprefix("pems"))
    return Card(
        name=name,
        about=f"Traffic flow on the freeways of Caltrans district {district}, from {start}",
        owner="Caltrans Performance Measurement System (PeMS)",
        citation=citation,
        unit=units.FLOW.unit,
        size=size,
        sources=sources,
        build=partial(traffic.pems_flow, start=start),
    )


def _demand_card(
    name: str, vehicles: str, owner: str, places: int, source: tuple[RawFile, ...]
) -> Card:
    return Card(
        name=name,
        about=f"Pick-ups and drop-offs of {vehicles} in New York, April to June 2016",
        owner=owner,
        citation="Ye et al., CCRNN, AAAI 2021; this copy is a third party's conversion",
        unit=units.TRIPS_PER_HALF_HOUR,
        step=units.HALF_HOUR,
        missing="nothing. 0 is a real value",
        # Two weeks of windows each for validation and test.
        split=(3001 / 4345, 672 / 4345, 672 / 4345),
        size=(4368, places),
        sources=(source,),
        build=flows.nyc_demand,
    )


REAL_CARDS = (
    _pems_card("pems03", "2018-09-01", (26208, 358), _STSGCN, files.PEMS03),
    _pems_card("pems04", "2018-01-01", (16992, 307), _ASTGCN, files.PEMS04),
    _pems_card("pems07", "2017-05-01", (28224, 883), _STSGCN, files.PEMS07),
    _pems_card(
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
        unit=traffic.SPEED.unit,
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
        unit=traffic.SPEED.unit,
        missing=(
            "none is marked: gaps were interpolated upstream, "
            "so inputs near one can leak the future"
        ),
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
        unit=traffic.SPEED.unit,
        split=(0.7, 0.1, 0.2),
        size=(52116, 325),
        sources=(files.PEMS_BAY,),
        build=partial(traffic.dcrnn_speed, group="speed"),
    ),
    Card(
        name="google_flu",
        about=(
            "Influenza as estimated from web searches, 2003 to 2015, with land borders as the graph"
        ),
        owner=(
            "Google. This site or product includes Country Borders data available from "
            "https://www.geodatasource.com."
        ),
        citation="Ginsberg et al., Nature 457, 2009. The borders are under CC BY-SA 4.0",
        unit=nature.FLU.unit,
        step=units.WEEK,
        missing=(
            "a country is missing until it joins; all are there from 2006-01-15. 0 is a real value"
        ),
        rolling=RollingOrigin(length=104, folds=50),
        size=(659, 29),
        sources=(files.GOOGLE_FLU,),
        build=nature.google_flu,
    ),
    Card(
        name="pacific_sst",
        about=(
            "Anomalies of the tropical Pacific's surface temperature, 1970 to 2003, "
            "on a 30 x 84 grid of 2 degrees"
        ),
        owner="NOAA Climate Prediction Center, through IRI/LDEO",
        citation="Wikle, Zammit-Mangion and Cressie, Spatio-Temporal Statistics with R, 2019",
        unit=units.ANOMALY.unit,
        step=units.MONTH,
        missing="the 259 land cells, always. 0 is a real value",
        rolling=RollingOrigin(length=120, folds=15),
        size=(399, 2520),
        sources=(files.PACIFIC_SST,),
        build=nature.pacific_sst,
    ),
    Card(
        name="irish_wind",
        about=(
            "Daily mean wind speed in Ireland, 1961 to 1978. "
            f"Stations within {nature.WIND_REACH_KM} km are linked"
        ),
        owner="distributed with the R package gstat, under the GPL",
        citation="Haslett and Raftery, Applied Statistics 38, 1989",
        unit=nature.WIND.unit,
        step=units.DAY,
        missing="nothing. 0 is a calm day",
        rolling=RollingOrigin(length=240, folds=20),
        size=(6574, 12),
        sources=(files.IRISH_WIND,),
        build=nature.irish_wind,
    ),
    Card(
        name="beijing_prsa",
        about=(
            "PM2.5 at Beijing's stations, March 2013 to February 2017, "
            "with five more pollutants and the weather"
        ),
        owner=(
            "Beijing Municipal Environmental Monitoring Center and China Meteorological "
            "Administration"
        ),
        citation="Zhang et al., Proc. R. Soc. A 473, 2017. UCI data set 501, CC BY 4.0",
        unit=units.PM25.unit,
        missing="2% of the readings, which are left out of every score",
        size=(35064, 12),
        sources=(files.BEIJING_PRSA,),
        build=air.prsa,
        step=units.HOUR,
        split=(0.8, 0.1, 0.1),
        window=(12, 6),
    ),
    Card(
        name="beijing_aqi36",
        about="PM2.5 at Beijing's stations, May 2014 to April 2015, with long gaps and no weather",
        owner="Microsoft Research, Urban Air",
        citation="Yi et al., ST-MVL, IJCAI 2016",
        unit=units.PM25.unit,
        missing="13% of the readings, which are left out of every score",
        size=(8759, 36),
        sources=(files.BEIJING_AQI36,),
        build=air.aqi36,
        step=units.HOUR,
        split=(0.8, 0.1, 0.1),
        window=(12, 6),
    ),
    Card(
        name="bikenyc",
        about=(
            "Hired bicycles that leave and reach the cells of a 16 x 8 grid over New York, "
            "April to September 2014"
        ),
        owner="Citi Bike",
        citation=(
            "Zhang, Zheng and Qi, ST-ResNet, AAAI 2017; "
            "the weather: Liu et al., ATFM, IEEE T-ITS 2020"
        ),
        unit=units.TRIPS_PER_HOUR,
        missing="nothing. 0 is a real value, and the 47 cells that are always 0 are scored too",
        size=(4392, 128),
        sources=(files.BIKENYC,),
        build=flows.bikenyc,
        window_covariates=False,
        step=units.HOUR,
        split=(0.8, 0.1, 0.1),
        window=(12, 1),
    ),
    Card(
        name="taxibj",
        about=(
            "Taxis that enter and leave the cells of a 32 x 32 grid over Beijing, "
            "in four spans from 2013 to 2016"
        ),
        owner="released with ST-ResNet. The official links are dead, and this copy is unofficial",
        citation="Zhang, Zheng and Qi, ST-ResNet, AAAI 2017",
        unit=units.TRIPS_PER_HALF_HOUR,
        missing=(
            "a day that lacks any half hour is left out, so there are many gaps. 0 is a real value"
        ),
        size=(21360, 1024),
        sources=(files.TAXIBJ,),
        build=flows.taxibj,
        window_covariates=False,
        step=units.HALF_HOUR,
        split=(0.8, 0.1, 0.1),
        window=(12, 1),
    ),
    Card(
        name="beijing_taxi",
        about=(
            "Taxis on a 32 x 32 grid over Beijing, February to June 2015, with 989 attributes. "
            "It is not TaxiBJ"
        ),
        owner="released with ST-MetaNet's code, under the MIT licence",
        citation="Pan et al., ST-MetaNet, KDD 2019",
        unit=units.TRIPS_PER_HOUR,
        missing=(
            f"hours in which the whole city counts at most {flows.FEED_DOWN:,}. "
            "Otherwise 0 is a real value"
        ),
        size=(3600, 1024),
        sources=(files.BEIJING_TAXI,),
        build=flows.beijing_taxi,
        step=units.HOUR,
        split=(0.8, 0.1, 0.1),
        window=(12, 1),
    ),
    _demand_card("nyc_bike", "hired bicycles at stations", "Citi Bike", 250, files.NYC_BIKE),
    _demand_card("nyc_taxi", "taxis", "NYC Taxi & Limousine Commission", 266, files.NYC_TAXI),
)
