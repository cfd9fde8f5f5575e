"""The name under which release 0.1 offered `stlab.models.fold_baselines`."""

from stlab.models.fold_baselines import Autoregression, Last, Mean, VectorMLP, VectorRNN

__all__ = ["Autoregression", "Last", "Mean", "VectorMLP", "VectorRNN"]
