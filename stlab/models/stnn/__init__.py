"""STNN (Ziat, Delasalles, Denoyer and Gallinari, ICDM 2017)."""

from stlab.models.stnn.config import STNNConfig
from stlab.models.stnn.network import STNN
from stlab.models.stnn.relations import Relations
