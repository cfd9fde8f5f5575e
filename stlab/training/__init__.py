"""The training loops, their settings, and the run folders that they write."""

from stlab.training.config import TrainConfig
from stlab.training.descent import DescentConfig, descend
from stlab.training.devices import pick_device
from stlab.training.history import History
from stlab.training.loop import fit
from stlab.training.search import search

__all__ = ["DescentConfig", "History", "TrainConfig", "descend", "fit", "pick_device", "search"]
