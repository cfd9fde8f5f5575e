"""What the usual names of columns mean."""

import re
import unicodedata

PARTS = {
    "year": ("year", "yr", "yyyy", "jahr"),
    "quarter": ("quarter", "qtr", "quartal"),
    "month": ("month", "mo", "mon", "monat"),
    "week": ("week", "woche", "kw"),
    "day": ("day", "dd", "dy", "tag"),
    "hour": ("hour", "hr", "hh", "stunde", "hourending"),
    "minute": ("minute", "min"),
    "second": ("second", "sec"),
}
_PARTS_OF_WEEK_SYSTEMS = {
    "year": ("epiyear", "mmwryear", "isoyear"),
    "week": ("epiweek", "epiwk", "mmwrweek", "cdcweek", "isoweek", "wk", "weekno", "weeknumber"),
}
STAMPS = {
    "time",
    "date",
    "datetime",
    "timestamp",
    "ds",
    "dt",
    "period",
    "timeperiod",
    "yearmonth",
    "epoch",
    "unixtime",
    "datum",
    "zeit",
    "uhrzeit",
    "zeitstempel",
    "fecha",
    "hora",
    "heure",
    "data",
    "日期",
    "时间",
}
TIMES = STAMPS | {"year", "jahr", "quarter", "month", "monat", "week", "day"}
STEP_COUNTS = TIMES | {"t", "step", "timestep", "timeidx", "timeindex", "tick"}
LATITUDE = ("latitude", "lat")
LONGITUDE = ("longitude", "lon", "lng", "long")
CHANNELS = (
    "channel",
    "variable",
    "parameter",
    "quantity",
    "metric",
    "measure",
    "pollutant",
    "element",
    "indicator",
)
# Beside times along the top, these columns say what a row measures.
MEASURE = re.compile(f"({'|'.join(CHANNELS)}|series|subject|item|unit|sex|age)(name|code)?")

_INSTRUMENT = "station|sensor|detector|meter|device"
_KIND = (
    f"{_INSTRUMENT}|place|site|location|node|region|zone|area|country|state|city|store|cell"
    "|series|unique|geo|ort"
)
PLACE = re.compile(f"({_KIND}|standort)(id|name|code|no|number)?|id|name|code|no|number")
# Idaho is ID, and a shop may be called Store. But no place is called any of these.
SURELY_PLACE = re.compile(f"({_KIND})(id|code|no|number)|{_INSTRUMENT}")
COUNTER = re.compile(r"(unnamed\d*|index|idx|level0|row|rownumber|record|no|nr|id|)")

# Curly quotes and long dashes become plain ones. Zero-width spaces and soft hyphens are dropped.
_TYPOGRAPHY = str.maketrans("‘’“”–—", "''\"\"--", "\u200b\u00ad")


def plain(name: str) -> str:
    """For recognising a column by its name: "Time (UTC)" is "time"."""
    return re.sub(r"[(\[].*|[\W_]", "", name.casefold())


def part_names(part: str, edition: int) -> tuple[str, ...]:
    """What a column with this part of the time may be called."""
    if edition == 1:
        return PARTS[part]
    return PARTS[part] + _PARTS_OF_WEEK_SYSTEMS.get(part, ())


def appearance(name: str) -> str:
    """The same for two names that a reader could not tell apart."""
    normalised = unicodedata.normalize("NFKC", name)
    words = normalised.translate(_TYPOGRAPHY).split()
    return " ".join(words)
