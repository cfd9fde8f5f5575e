"""AutoST (Li et al., KDD 2020): a grid forecaster whose middle is found by gradient descent."""

from stlab.models.autost.architecture import Architecture, Wiring
from stlab.models.autost.config import AutoSTConfig
from stlab.models.autost.network import AutoST
from stlab.models.autost.trunks import SearchTrunk
