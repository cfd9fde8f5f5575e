"""The data sets of the course, with a card each."""

from stlab.data import Series
from stlab.datasets.card_type import Card
from stlab.datasets.real.cards import REAL_CARDS
from stlab.datasets.simulators.cards import SIMULATED_CARDS
from stlab.errors import DataUnavailable, check_choice

CATALOG = {entry.name: entry for entry in REAL_CARDS + SIMULATED_CARDS}


def card(name: str) -> Card:
    """The card of the data set `name`."""
    check_choice("data set", name, CATALOG)
    return CATALOG[name]


def load(name: str) -> Series:
    """Read a data set of the catalog, downloading it on first use."""
    entry = card(name)
    paths = entry.fetch()
    series = entry.build(name, *paths)
    size = series.values.shape[:2]
    if size != entry.size:
        raise DataUnavailable(f"{name} should have (steps, places) = {entry.size}, not {size}.")
    return series
