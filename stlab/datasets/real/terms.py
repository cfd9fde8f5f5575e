"""What is known of the terms of each folder of raw files.

Most hosts state none, which grants nothing.
"""

_NONE = "The repository that hosts these files states no licence."
_CITI_BIKE = (
    f"{_NONE} Citi Bike has a data licence of its own, "
    "which may restrict passing the data on: read it first."
)

TERMS = {
    "pems08": f"{_NONE} The terms of Caltrans PeMS apply.",
    "metr_la": (
        "The sensors' positions are from DCRNN's repository (MIT). "
        f"The speeds, the graph and the sensors' freeways: {_NONE.lower()} "
        "The freeways were matched with data by OpenStreetMap contributors."
    ),
    "google_flu": _NONE,
    "country_borders": (
        "CC BY-SA 4.0. This site or product includes Country Borders data available from "
        "https://www.geodatasource.com."
    ),
    "pacific_sst": "From the R package STRbook, whose licence is the GPL.",
    "irish_wind": "From the R package gstat, whose licence is the GPL, version 2 or later.",
    "beijing_prsa": "CC BY 4.0, as data set 501 of the UCI repository (doi:10.24432/C5RK5G).",
    "beijing_aqi36": _NONE,
    "bikenyc_stresnet": _CITI_BIKE,
    "nyc_weather_2014": (
        "The repository that hosts it has the MIT licence. "
        "It does not say who measured the weather."
    ),
    "nyc_bike": _CITI_BIKE,
    "nyc_taxi": _NONE,
}
