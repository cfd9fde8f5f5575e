"""ST-NASNet, as a search network and as derived from it.

Each maps (batch, width, row, column) to the same shape.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from stlab.errors import InvalidInput
from stlab.models.autost.architecture import CANDIDATES, Wiring, skip_positions


class Candidate(nn.Module):
    """A convolution and a batch norm.

    The ReLU before them is the caller's, so that candidates can share it. A separable convolution
    has a depthwise part, `spread`, and a pointwise part, `mix`.
    """

    def __init__(self, name: str, width: int) -> None:
        super().__init__()
        size, separable = CANDIDATES[name]
        groups = width if separable else 1
        self.spread = nn.Conv2d(width, width, size, padding=size // 2, groups=groups, bias=False)
        self.mix = nn.Conv2d(width, width, 1, bias=False) if separable else None
        self.norm = nn.BatchNorm2d(width)

    def convolve(self, x: Tensor) -> Tensor:
        x = self.spread(x)
        if self.mix is not None:
            x = self.mix(x)
        return x

    def forward(self, x: Tensor) -> Tensor:
        return self.norm(self.convolve(x))

    def gated(self, x: Tensor, gate: Tensor) -> Tensor:
        """`gate * self(x)` in training.

        The gate scales the norm's 2 * width numbers, and not a whole batch of maps.
        """
        norm = self.norm
        assert norm.momentum is not None
        scale = gate * norm.weight
        shift = gate * norm.bias
        return F.batch_norm(
            self.convolve(x),
            norm.running_mean,
            norm.running_var,
            weight=scale,
            bias=shift,
            training=True,
            momentum=norm.momentum,
        )

    def folded(self) -> tuple[Tensor, Tensor]:
        """The 5 x 5 kernel and the bias of one convolution that equals this candidate.

        That holds once the norm's statistics are fixed.
        """
        norm = self.norm
        assert norm.running_mean is not None and norm.running_var is not None
        kernel = self.spread.weight
        if self.mix is not None:
            kernel = self.mix.weight * kernel.transpose(0, 1)  # (out, in, size, size)
        scale = norm.weight * (norm.running_var + norm.eps).rsqrt()

        margin = (5 - kernel.shape[-1]) // 2
        kernel = F.pad(kernel, [margin, margin, margin, margin])
        kernel = scale[:, None, None, None] * kernel
        bias = norm.bias - scale * norm.running_mean
        return kernel, bias


class MixedLayer(nn.ModuleDict):
    """All four candidates, each times its gate (eq. 2)."""

    def __init__(self, width: int) -> None:
        super().__init__({name: Candidate(name, width) for name in CANDIDATES})

    def forward(self, x: Tensor, gates: Tensor) -> Tensor:
        x = x.relu()
        candidates = [module for module in self.values() if isinstance(module, Candidate)]
        if self.training:
            outputs = []
            for candidate, gate in zip(candidates, gates, strict=True):
                outputs.append(candidate.gated(x, gate))
            total = outputs[0]
            for output in outputs[1:]:
                total += output
            return total

        # With fixed statistics each candidate is one convolution, and so is their gated sum.
        kernels = []
        biases = []
        for candidate in candidates:
            kernel, bias = candidate.folded()
            kernels.append(kernel)
            biases.append(bias)
        mixed_kernel = torch.tensordot(gates, torch.stack(kernels), dims=1)
        mixed_bias = gates @ torch.stack(biases)
        return F.conv2d(x, mixed_kernel, mixed_bias, padding=2)


class SearchTrunk(nn.Module):
    """Every architecture at once (eq. 4).

    A gate is the sigmoid of its logit, and all start at one half.
    conv_logits: (layer, candidate), for std3, std5, sep3 and sep5.
    skip_logits: one for each entry of `positions`. The paper gives each skip a second logit, for
        "none". That would multiply 0 and never move, so it is left out.
    """

    def __init__(self, width: int, layers: int, input_skips: bool = True) -> None:
        super().__init__()
        self.positions = skip_positions(layers, input_skips)
        self.layers = nn.ModuleList(MixedLayer(width) for _ in range(layers))
        self.conv_logits = nn.Parameter(torch.zeros(layers, len(CANDIDATES)))
        self.skip_logits = nn.Parameter(torch.zeros(len(self.positions)))

    def forward(self, x: Tensor) -> Tensor:
        skip_gates = self.skip_logits.sigmoid()
        skips = list(zip(self.positions, skip_gates, strict=True))
        conv_gates = self.conv_logits.sigmoid()  # (layer, candidate)

        outputs = [x]
        for layer, gates in zip(self.layers, conv_gates, strict=True):
            layer_number = len(outputs)
            total = layer(outputs[-1], gates)
            for (source, target), gate in skips:
                if target == layer_number:
                    total.addcmul_(outputs[source], gate)  # total += outputs[source] * gate
            outputs.append(total)
        return outputs[-1]

    def derive(self) -> Wiring:
        """Each layer's most open candidate, and the skips that are more than half open (eq. 9)."""
        if self.conv_logits.isnan().any() or self.skip_logits.isnan().any():
            raise InvalidInput(
                "The gates hold NaN, so no architecture can be derived. "
                "Search again at a lower rate."
            )
        names = list(CANDIDATES)
        choices = self.conv_logits.argmax(dim=1).tolist()
        convolutions = tuple(names[choice] for choice in choices)

        skips = []
        for position, logit in zip(self.positions, self.skip_logits.tolist(), strict=True):
            if logit > 0:
                skips.append(position)
        return Wiring(convolutions, tuple(skips))


class DerivedTrunk(nn.Module):
    """One architecture. Its weights have the names that they have in the search network."""

    def __init__(self, width: int, wiring: Wiring) -> None:
        super().__init__()
        self.wiring = wiring
        self.layers = nn.ModuleList()
        for name in wiring.convolutions:
            self.layers.append(nn.ModuleDict({name: Candidate(name, width)}))

    def forward(self, x: Tensor) -> Tensor:
        outputs = [x]
        for layer, name in zip(self.layers, self.wiring.convolutions, strict=True):
            layer_number = len(outputs)
            candidate = layer.get_submodule(name)
            total = candidate(outputs[-1].relu())
            for source, target in self.wiring.skips:
                if target == layer_number:
                    total = total + outputs[source]
            outputs.append(total)
        return outputs[-1]
