"""Real data sets, downloaded once and verified, and simulated worlds."""

from stlab.datasets.card_type import Card
from stlab.datasets.catalog import CATALOG, card, load
from stlab.datasets.real.freeways import freeways
from stlab.datasets.simulators.cities import simulate_city
from stlab.datasets.simulators.diffusions import simulate_heat, simulate_network
from stlab.datasets.simulators.echoes import Echoes, simulate_echoes
from stlab.datasets.simulators.habitats import simulate_lakes
from stlab.datasets.simulators.town import Town, simulate_town

__all__ = [
    "CATALOG",
    "Card",
    "Echoes",
    "Town",
    "card",
    "freeways",
    "load",
    "simulate_city",
    "simulate_echoes",
    "simulate_heat",
    "simulate_lakes",
    "simulate_network",
    "simulate_town",
]
