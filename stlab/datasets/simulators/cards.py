"""The cards of the simulated data sets."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from stlab.data import RollingOrigin, Series
from stlab.datasets import units
from stlab.datasets.card_type import Card
from stlab.datasets.simulators import diffusions, echoes, habitats, town


def _simulated_card(
    *, simulate: Callable[[], Series], citation: str = "nothing: it is not real", **facts: Any
) -> Card:
    """A card whose series comes from `simulate`. facts: the other fields of `Card`."""
    no_files = ()
    return Card(
        owner="stlab's simulator",
        citation=citation,
        sources=(no_files,),
        build=lambda name: simulate(),
        **facts,
    )


def _heat_card(name: str, about: str, *, uneven: bool) -> Card:
    return _simulated_card(
        name=name,
        about=about,
        citation="Ziat et al., ICDM 2017, whose code has this example",
        unit="none",
        step=units.SECOND,
        missing="nothing",
        rolling=RollingOrigin(length=100, horizon=100, folds=1),
        size=(200, 41),
        simulate=partial(diffusions.simulate_heat, uneven=uneven),
    )


SIMULATED_CARDS = (
    _simulated_card(
        name="echoes",
        about="Simulated sound in canyons, each of which repeats itself after its own delay",
        unit="none",
        step=units.MINUTE,
        missing="nothing",
        window=(12, 6),
        size=(3000, 20),
        simulate=lambda: echoes.simulate_echoes().series,
    ),
    _simulated_card(
        name="riders",
        about="The trips of commuters, as a task of twelve steps ahead",
        unit=units.TRIPS_PER_HOUR,
        step=units.HOUR,
        missing="nothing",
        size=(1008, 32),
        simulate=lambda: replace(habitats.simulate_commuters(), name="riders"),
    ),
    _simulated_card(
        name="lakes",
        about="Simulated water levels, whose swing follows from each lake's attributes",
        unit="cm",
        missing="nothing",
        window=(6, 12),
        size=(288, 128),
        simulate=habitats.simulate_lakes,
    ),
    _simulated_card(
        name="smog",
        about="Simulated PM2.5, with the wind as a covariate",
        unit=units.PM25.unit,
        step=units.HOUR,
        missing="5% of the readings",
        split=(0.8, 0.1, 0.1),
        window=(12, 6),
        size=(2400, 8),
        simulate=habitats.simulate_smog,
    ),
    _simulated_card(
        name="commuters",
        about="Simulated trips on an 8 x 4 grid of homes and offices",
        unit=units.TRIPS_PER_HOUR,
        step=units.HOUR,
        missing="nothing",
        split=(0.8, 0.1, 0.1),
        window=(12, 1),
        size=(1008, 32),
        simulate=habitats.simulate_commuters,
    ),
    _simulated_card(
        name="town",
        about="Simulated traffic flow, with planted types of place and rush hours",
        unit=units.FLOW.unit,
        size=(8064, 18),
        simulate=lambda: town.simulate_town().series,
    ),
    _heat_card("heat", "Simulated heat in a rod", uneven=False),
    _heat_card("heat_m", "Simulated heat in a rod that conducts best in the middle", uneven=True),
    _simulated_card(
        name="network",
        about="Simulated levels that spread along a planted directed graph",
        unit="none",
        step=units.DAY,
        missing="nothing",
        rolling=RollingOrigin(length=240, folds=6),
        size=(400, 20),
        simulate=diffusions.simulate_network,
    ),
    _simulated_card(
        name="epidemics",
        about="Simulated flu, in waves that pass along a chain of countries",
        unit="cases",
        step=units.WEEK,
        missing="nothing",
        rolling=RollingOrigin(length=104, folds=10),
        size=(260, 12),
        simulate=diffusions.simulate_epidemics,
    ),
    _simulated_card(
        name="ocean",
        about="Simulated sea temperature anomalies on an 8 x 16 grid, with two planted currents",
        unit=units.ANOMALY.unit,
        step=units.MONTH,
        missing="four land cells, always",
        rolling=RollingOrigin(length=120, folds=4),
        size=(180, 128),
        simulate=diffusions.simulate_ocean,
    ),
)
