"""The recurrent cells. `bind` generates a cell's weights once, and returns the step that uses them.

A step maps an input and the state, a tuple that begins with h, to the next state. All are (place, batch, feature).
"""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from stlab.models.hyperst.layers import Head, HyperDense, uniform
from stlab.models.hyperst.spatial import Heads

State = tuple[Tensor, ...]
Step = Callable[[Tensor, State], State]


class LSTMCell(nn.Module):
    """The gates stand in the paper's order: forget, input, output, proposal."""

    def __init__(self, inputs: int, hidden: int, head: Head, general: bool = False) -> None:
        super().__init__()
        self.hidden = hidden
        self.from_state = HyperDense(hidden, hidden, head, general=general, groups=4, bias=False)
        self.from_input = HyperDense(inputs, hidden, head, general=general, groups=4)

    def bind(self, embedding: Tensor | None, _: Tensor | None = None) -> Step:
        # With the scales folded into the weights, one product serves all four gates, in every form.
        weight = torch.cat([self.from_state.generate(embedding), self.from_input.generate(embedding)], dim=-2)

        def step(x: Tensor, state: State) -> State:
            h, c = state
            total = torch.cat([h, x, torch.ones_like(x[..., :1])], dim=-1) @ weight
            gates, proposal = total.split(3 * self.hidden, dim=-1)
            forget, admit, show = gates.sigmoid().chunk(3, dim=-1)
            c = torch.addcmul(forget * c, admit, proposal.tanh())
            return show * c.tanh(), c

        return step


class GraphGRUCell(nn.Module):
    """DCRNN's cell, with each convolution's output scaled per place. The biases are shared, and added after that.

    A weight is (block, inputs, outputs). Block 0 reads the place itself, and the others the stack of `supports`.
    """

    def __init__(self, inputs: int, hidden: int, head: Head, blocks: int) -> None:
        super().__init__()
        self.hidden, bound = hidden, (6 / (blocks * (inputs + hidden) + 2 * hidden)) ** 0.5
        self.weight_input = uniform(bound, blocks, inputs, 3 * hidden)
        self.weight_gate = uniform(bound, blocks, hidden, 2 * hidden)
        self.weight_candidate = uniform(bound, blocks, hidden, hidden)
        self.bias_gate, self.bias_candidate = nn.Parameter(torch.ones(2 * hidden)), nn.Parameter(torch.zeros(hidden))
        self.gate_scales = Heads(1, head, 2 * hidden, start=1.0) if head else None
        self.candidate_scales = Heads(1, head, hidden, start=1.0) if head else None

    def bind(self, embedding: Tensor | None, supports: Tensor) -> Step:
        stacked = supports.flatten(0, 1)
        z_gate, z_candidate = (
            None if heads is None else heads(embedding).transpose(0, 1)
            for heads in (self.gate_scales, self.candidate_scales)
        )

        def convolve(v: Tensor, weight: Tensor) -> Tensor:
            own, others = weight.split((1, len(supports)))
            heard = (stacked @ v.flatten(1)).view(len(supports), -1, v.shape[2])
            return torch.addbmm(v.flatten(0, 1) @ own.squeeze(0), heard, others).unflatten(0, v.shape[:2])

        def scale(total: Tensor, z: Tensor | None, bias: Tensor) -> Tensor:
            return total + bias if z is None else torch.addcmul(bias, z, total)

        def step(x: Tensor, state: State) -> State:
            (h,) = state
            to_gate, to_candidate = convolve(x, self.weight_input).split(2 * self.hidden, dim=-1)
            gates = scale(to_gate + convolve(h, self.weight_gate), z_gate, self.bias_gate)
            reset, update = gates.sigmoid().chunk(2, dim=-1)
            total = to_candidate + convolve(reset * h, self.weight_candidate)
            candidate = scale(total, z_candidate, self.bias_candidate).tanh()
            return (torch.addcmul(candidate, update, h - candidate),)

        return step
