"""The recurrent cells.

`bind` generates a cell's weights once, and returns the step that uses them. A step maps an input
and the state, a tuple that begins with the hidden state h, to the next state. All are
(place, batch, feature).
"""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from stlab.models.hyperst.layers import Head, HyperDense, uniform
from stlab.models.hyperst.products import chained_product
from stlab.models.hyperst.spatial import Heads

State = tuple[Tensor, ...]
Step = Callable[[Tensor, State], State]


class LSTMCell(nn.Module):
    """The gates stand in the paper's order: forget, input, output, candidate."""

    def __init__(self, inputs: int, hidden: int, head: Head, general: bool = False) -> None:
        super().__init__()
        self.hidden = hidden
        self.from_state = HyperDense(hidden, hidden, head, general=general, groups=4, bias=False)
        self.from_input = HyperDense(inputs, hidden, head, general=general, groups=4)

    def bind(self, embedding: Tensor | None, _: Tensor | None = None) -> Step:
        # With the scales folded into the weights, one product serves all four gates, in every form.
        state_weight = self.from_state.generate(embedding)
        input_weight = self.from_input.generate(embedding)  # its last row is the bias
        weight = torch.cat([state_weight, input_weight], dim=-2)

        def step(x: Tensor, state: State) -> State:
            nonlocal weight  # each step hands it on to the next
            hidden, cell_state = state
            ones = torch.ones_like(x[..., :1])
            joined = torch.cat([hidden, x, ones], dim=-1)  # (place, batch, hidden + inputs + 1)
            logits, weight = chained_product(joined, weight)  # logits = joined @ weight
            gate_logits, candidate_logit = logits.split(3 * self.hidden, dim=-1)
            forget_gate, input_gate, output_gate = gate_logits.sigmoid().chunk(3, dim=-1)

            kept = forget_gate * cell_state
            candidate = candidate_logit.tanh()
            cell_state = torch.addcmul(kept, input_gate, candidate)  # kept + input_gate * candidate
            hidden = output_gate * cell_state.tanh()
            return hidden, cell_state

        return step


def _place_scales(heads: Heads | None, embedding: Tensor | None) -> Tensor | None:
    """The paper's z, as (place, 1, outputs). A plain cell has none."""
    if heads is None:
        return None
    return heads(embedding).transpose(0, 1)


def _scale_and_shift(total: Tensor, scales: Tensor | None, bias: Tensor) -> Tensor:
    """scales * total + bias."""
    if scales is None:
        return total + bias
    return torch.addcmul(bias, scales, total)


class GraphGRUCell(nn.Module):
    """DCRNN's cell, with each convolution's output scaled per place.

    The biases are shared, and added after that. A weight is (block, inputs, outputs). Block 0 reads
    the place itself, and the others the stack of `supports`.
    """

    def __init__(self, inputs: int, hidden: int, head: Head, blocks: int) -> None:
        super().__init__()
        self.hidden = hidden
        fan_in = blocks * (inputs + hidden)
        fan_out = 2 * hidden
        bound = (6 / (fan_in + fan_out)) ** 0.5  # Xavier's
        self.weight_input = uniform(bound, blocks, inputs, 3 * hidden)
        self.weight_gate = uniform(bound, blocks, hidden, 2 * hidden)
        self.weight_candidate = uniform(bound, blocks, hidden, hidden)
        self.bias_gate = nn.Parameter(torch.ones(2 * hidden))
        self.bias_candidate = nn.Parameter(torch.zeros(hidden))
        self.gate_scales = Heads(1, head, 2 * hidden, start=1.0) if head else None
        self.candidate_scales = Heads(1, head, hidden, start=1.0) if head else None

    def bind(self, embedding: Tensor | None, supports: Tensor) -> Step:
        stacked = supports.flatten(0, 1)  # (support * place, place)
        gate_scales = _place_scales(self.gate_scales, embedding)
        candidate_scales = _place_scales(self.candidate_scales, embedding)

        def convolve(values: Tensor, weight: Tensor) -> Tensor:
            """(place, batch, inputs) -> (place, batch, outputs)."""
            places, batch, inputs = values.shape
            own_weight, support_weights = weight.split((1, len(supports)))
            messages = stacked @ values.flatten(1)
            messages = messages.view(len(supports), -1, inputs)  # (support, place * batch, inputs)
            own = values.flatten(0, 1) @ own_weight.squeeze(0)
            total = torch.addbmm(own, messages, support_weights)  # sums over the supports
            return total.unflatten(0, (places, batch))

        def step(x: Tensor, state: State) -> State:
            hidden = state[0]
            from_input = convolve(x, self.weight_input)
            input_to_gate, input_to_candidate = from_input.split(2 * self.hidden, dim=-1)

            total = input_to_gate + convolve(hidden, self.weight_gate)
            gates = _scale_and_shift(total, gate_scales, self.bias_gate).sigmoid()
            reset, update = gates.chunk(2, dim=-1)

            total = input_to_candidate + convolve(reset * hidden, self.weight_candidate)
            candidate = _scale_and_shift(total, candidate_scales, self.bias_candidate).tanh()

            # update * hidden + (1 - update) * candidate
            hidden = torch.addcmul(candidate, update, hidden - candidate)
            return (hidden,)

        return step
