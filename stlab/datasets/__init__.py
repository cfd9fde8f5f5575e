"""Real data sets, downloaded once and verified, and simulated worlds."""

from stlab.datasets.cards import Card
from stlab.datasets.catalog import CATALOG, card, load
from stlab.datasets.cities import simulate_city
from stlab.datasets.diffusions import simulate_heat, simulate_network
from stlab.datasets.echoes import Echoes, simulate_echoes
from stlab.datasets.habitats import simulate_lakes
from stlab.datasets.simulators import Town, simulate_town

__all__ = [
    "CATALOG",
    "Card",
    "Echoes",
    "Town",
    "card",
    "load",
    "simulate_city",
    "simulate_echoes",
    "simulate_heat",
    "simulate_lakes",
    "simulate_network",
    "simulate_town",
]
