"""A search network in the style of DARTS (Liu et al., ICLR 2019), against which the paper measures its cost."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from stlab.models.autost.architecture import CANDIDATES, skip_positions
from stlab.models.autost.trunks import Candidate

OPERATIONS = (*CANDIDATES, "max pool", "mean pool", "identity", "none")


class DartsTrunk(nn.Module):
    """Every pair of layers has its own eight operations, under a softmax (eq. 1).

    The convolutions are AutoST's four, where DARTS has separable and dilated ones, so that only the space differs.
    """

    def __init__(self, width: int, layers: int) -> None:
        super().__init__()
        self.positions = skip_positions(layers)
        self.edges = nn.ModuleList(nn.ModuleList(Candidate(name, width) for name in CANDIDATES) for _ in self.positions)
        self.edge_logits = nn.Parameter(torch.zeros(len(self.positions), len(OPERATIONS)))

    def forward(self, x: Tensor) -> Tensor:
        outputs = {0: x}
        shared: dict[int, tuple[Tensor, list[Tensor]]] = {}  # what has no weights is computed once per source
        for (source, target), edge, shares in zip(self.positions, self.edges, self.edge_logits.softmax(1), strict=True):
            if source not in shared:
                x = outputs[source]
                shared[source] = x.relu(), [F.max_pool2d(x, 3, 1, 1), F.avg_pool2d(x, 3, 1, 1, False, False), x]
            positive, plain = shared[source]
            results = [candidate(positive) for candidate in edge.children()] + plain
            for share, result in zip(shares[:-1], results, strict=True):  # "none" only takes its share away
                outputs[target] = outputs[target].addcmul(result, share) if target in outputs else share * result
        return outputs[len(outputs) - 1]
