"""MSDR (Liu et al., KDD 2022): a recurrent cell that looks back several steps.

This is the fast form.
"""

from stlab.models.msdr.config import MSDRConfig
from stlab.models.msdr.network import MSDR
from stlab.models.msdr.relative import RelativeChange
