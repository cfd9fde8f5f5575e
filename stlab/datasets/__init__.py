"""Real data sets, downloaded once and verified, and simulated worlds."""

from stlab.datasets.cards import Card
from stlab.datasets.catalog import CATALOG, card, load
from stlab.datasets.diffusions import simulate_heat, simulate_network
from stlab.datasets.habitats import simulate_lakes
from stlab.datasets.simulators import Town, simulate_town

__all__ = [
    "CATALOG",
    "Card",
    "Town",
    "card",
    "load",
    "simulate_heat",
    "simulate_lakes",
    "simulate_network",
    "simulate_town",
]
