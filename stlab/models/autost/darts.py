"""A search network in the style of DARTS (Liu et al., ICLR 2019).

The paper measures its own cost against this one.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from stlab.models.autost.architecture import CANDIDATES, skip_positions
from stlab.models.autost.trunks import Candidate

OPERATIONS = (*CANDIDATES, "max pool", "mean pool", "identity", "none")


def _without_weights(x: Tensor) -> list[Tensor]:
    """The results of the operations "max pool", "mean pool" and "identity"."""
    max_pooled = F.max_pool2d(x, kernel_size=3, stride=1, padding=1)
    mean_pooled = F.avg_pool2d(x, kernel_size=3, stride=1, padding=1, count_include_pad=False)
    return [max_pooled, mean_pooled, x]


class DartsTrunk(nn.Module):
    """Every pair of layers has its own eight operations, under a softmax (eq. 1).

    The convolutions are AutoST's four, where DARTS has separable and dilated ones, so that only
    the search space differs.
    """

    def __init__(self, width: int, layers: int) -> None:
        super().__init__()
        self.positions = skip_positions(layers)
        self.edges = nn.ModuleList()
        for _ in self.positions:
            candidates = [Candidate(name, width) for name in CANDIDATES]
            self.edges.append(nn.ModuleList(candidates))
        self.edge_logits = nn.Parameter(torch.zeros(len(self.positions), len(OPERATIONS)))

    def forward(self, x: Tensor) -> Tensor:
        edge_weights = self.edge_logits.softmax(dim=1)  # (edge, operation)
        outputs = {0: x}
        # What has no weights is computed once per source.
        activated: dict[int, Tensor] = {}
        weightless: dict[int, list[Tensor]] = {}

        for position, edge, weights in zip(self.positions, self.edges, edge_weights, strict=True):
            source, target = position
            if source not in activated:
                activated[source] = outputs[source].relu()
                weightless[source] = _without_weights(outputs[source])
            convolved = [candidate(activated[source]) for candidate in edge.children()]
            results = convolved + weightless[source]

            # The last operation, "none", only takes its share of the softmax away.
            for weight, result in zip(weights[:-1], results, strict=True):
                if target in outputs:
                    outputs[target] = outputs[target].addcmul(result, weight)
                else:
                    outputs[target] = weight * result
        last_layer = len(outputs) - 1
        return outputs[last_layer]
