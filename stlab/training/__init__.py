"""The training loop, its settings, and the run folders that it writes."""

from stlab.training.config import TrainConfig
from stlab.training.devices import pick_device
from stlab.training.loop import fit
from stlab.training.state import History

__all__ = ["History", "TrainConfig", "fit", "pick_device"]
