"""HimNet (Dong et al., KDD 2024) in its fast form. Chapter 5 builds the textbook form."""

from stlab.models.himnet.config import HimNetConfig
from stlab.models.himnet.network import HimNet
