"""HyperST-Net (Pan et al., 2018): networks whose weights are generated from place attributes."""

from stlab.models.hyperst.config import HyperSTConfig
from stlab.models.hyperst.layers import HyperConv, HyperDense
from stlab.models.hyperst.network import HyperST
from stlab.models.hyperst.spatial import SpatialModule
