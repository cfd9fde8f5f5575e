"""ST-NASNet, as a search network and as derived from it. Each maps (batch, width, row, column) to the same shape."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from stlab.errors import InvalidInput
from stlab.models.autost.architecture import CANDIDATES, Wiring, skip_positions


class Candidate(nn.Module):
    """A convolution and a batch norm. The ReLU before them is the caller's, so that candidates can share it."""

    def __init__(self, name: str, width: int) -> None:
        super().__init__()
        size, separable = CANDIDATES[name]
        self.spread = nn.Conv2d(width, width, size, padding=size // 2, groups=width if separable else 1, bias=False)
        self.mix = nn.Conv2d(width, width, 1, bias=False) if separable else None
        self.norm = nn.BatchNorm2d(width)

    def convolve(self, x: Tensor) -> Tensor:
        return self.spread(x) if self.mix is None else self.mix(self.spread(x))

    def forward(self, x: Tensor) -> Tensor:
        return self.norm(self.convolve(x))

    def gated(self, x: Tensor, gate: Tensor) -> Tensor:
        """`gate * self(x)` in training. The gate scales the norm's 2d numbers, and not a whole batch of maps."""
        norm = self.norm
        assert norm.momentum is not None
        scale, shift = gate * norm.weight, gate * norm.bias
        return F.batch_norm(self.convolve(x), norm.running_mean, norm.running_var, scale, shift, True, norm.momentum)

    def folded(self) -> tuple[Tensor, Tensor]:
        """The 5 x 5 kernel and the bias of the one convolution that this is, once the norm's statistics are fixed."""
        norm, kernel = self.norm, self.spread.weight
        assert norm.running_mean is not None and norm.running_var is not None
        if self.mix is not None:
            kernel = self.mix.weight * kernel.transpose(0, 1)
        scale = norm.weight * (norm.running_var + norm.eps).rsqrt()
        kernel = F.pad(kernel, [(5 - kernel.shape[-1]) // 2] * 4)
        return scale[:, None, None, None] * kernel, norm.bias - scale * norm.running_mean


class MixedLayer(nn.ModuleDict):
    """All four candidates, each times its gate (eq. 2)."""

    def __init__(self, width: int) -> None:
        super().__init__({name: Candidate(name, width) for name in CANDIDATES})

    def forward(self, x: Tensor, gates: Tensor) -> Tensor:
        x, candidates = x.relu(), [each for each in self.values() if isinstance(each, Candidate)]
        if self.training:
            first, *others = (candidate.gated(x, gate) for candidate, gate in zip(candidates, gates, strict=True))
            for other in others:
                first += other
            return first
        kernels, biases = map(torch.stack, zip(*(candidate.folded() for candidate in candidates), strict=True))
        return F.conv2d(x, torch.tensordot(gates, kernels, 1), gates @ biases, padding=2)


class SearchTrunk(nn.Module):
    """Every architecture at once (eq. 4). A gate is the sigmoid of its logit, and all start at one half.

    conv_logits: (layer, candidate), for std3, std5, sep3 and sep5. skip_logits: one for each entry of `positions`.
    The paper gives each skip a second logit, for "none". That would multiply 0 and never move, so it is left out.
    """

    def __init__(self, width: int, layers: int, input_skips: bool = True) -> None:
        super().__init__()
        self.positions = skip_positions(layers, input_skips)
        self.layers = nn.ModuleList(MixedLayer(width) for _ in range(layers))
        self.conv_logits = nn.Parameter(torch.zeros(layers, len(CANDIDATES)))
        self.skip_logits = nn.Parameter(torch.zeros(len(self.positions)))

    def forward(self, x: Tensor) -> Tensor:
        outputs, skips = [x], list(zip(self.positions, self.skip_logits.sigmoid(), strict=True))
        for layer, gates in zip(self.layers, self.conv_logits.sigmoid(), strict=True):
            total = layer(outputs[-1], gates)
            for (source, target), gate in skips:
                if target == len(outputs):
                    total = total.addcmul_(outputs[source], gate)
            outputs.append(total)
        return outputs[-1]

    def derive(self) -> Wiring:
        """Each layer's most open candidate, and the skips that are more than half open (eq. 9)."""
        if self.conv_logits.isnan().any() or self.skip_logits.isnan().any():
            raise InvalidInput("The gates hold NaN, so no architecture can be derived. Search again at a lower rate.")
        convolutions = tuple(list(CANDIDATES)[best] for best in self.conv_logits.argmax(dim=1).tolist())
        kept = zip(self.positions, self.skip_logits.tolist(), strict=True)
        return Wiring(convolutions, tuple(position for position, logit in kept if logit > 0))


class DerivedTrunk(nn.Module):
    """One architecture. Its weights have the names that they have in the search network."""

    def __init__(self, width: int, wiring: Wiring) -> None:
        super().__init__()
        self.wiring = wiring
        self.layers = nn.ModuleList(nn.ModuleDict({name: Candidate(name, width)}) for name in wiring.convolutions)

    def forward(self, x: Tensor) -> Tensor:
        outputs = [x]
        for layer, name in zip(self.layers, self.wiring.convolutions, strict=True):
            skipped = [outputs[source] for source, target in self.wiring.skips if target == len(outputs)]
            outputs.append(sum(skipped, layer.get_submodule(name)(outputs[-1].relu())))
        return outputs[-1]
