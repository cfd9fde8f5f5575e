"""Real data sets, downloaded once and verified, and simulated worlds."""

from stlab.datasets.catalog import CATALOG, Card, card, load
from stlab.datasets.simulators import Town, simulate_town

__all__ = ["CATALOG", "Card", "Town", "card", "load", "simulate_town"]
