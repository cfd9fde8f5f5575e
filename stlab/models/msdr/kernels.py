"""The graph operators at one step, with their backward passes written out.

An operator is made anew for each pass over a layer, and adds up the gradients of its operands over
the steps in place. In a backward pass, `d_name` is the gradient of the loss with respect to `name`.
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

STAGES = 3  # the demand network's convolutions in a row


def softmax_backward(d_weights: Tensor, weights: Tensor) -> Tensor:
    """The gradient of the scores, where weights = scores.softmax(dim=0).

    It is weights * (d_weights - (d_weights * weights).sum(dim=0)), which torch has as one kernel.
    """
    return torch.ops.aten._softmax_backward_data(d_weights, weights, 0, weights.dtype)


def add_product(total: Tensor, left: Tensor, right: Tensor) -> None:
    """total += left @ right, for matrices or batches of them. `total` may be more precise."""
    if total.dtype != left.dtype:
        total.add_(left @ right)
    elif total.ndim == 2:
        total.addmm_(left, right)
    else:
        total.baddbmm_(left, right)


class WeightGradient:
    """The gradient of W in outputs = inputs W, added up over the steps.

    It is too small to share between cores, so the rows are shared out in pieces.
    """

    def __init__(self, shape: torch.Size, rows: int, like: Tensor) -> None:
        self.pieces = like.new_zeros(math.gcd(rows, 16), *shape)

    def add(self, inputs: Tensor, d_outputs: Tensor) -> None:
        count, input_width, output_width = self.pieces.shape
        input_pieces = inputs.reshape(count, -1, input_width)
        d_output_pieces = d_outputs.reshape(count, -1, output_width)
        add_product(self.pieces, input_pieces.mT, d_output_pieces)

    def total(self) -> Tensor:
        return self.pieces.sum(dim=0)


class Convolution:
    """v W_0 + the sum of S_j (v W_j) + bias, for v of shape (place, batch, in).

    The weights go first, since they narrow what each graph S_j must carry.

    operands: the weight (1 + graph, in, out), the bias, and the graphs. A graph that is not learned
        may be sparse.
    dtype: the precision of the products.
    """

    def __init__(self, operands: Sequence[Tensor], dtype: torch.dtype) -> None:
        weight, bias, *graphs = operands
        self.operands = operands
        self.dtype = dtype
        self.blocks = weight.to(dtype).mT.contiguous().mT  # stored by column, v W is faster
        self.bias = bias.to(dtype)
        self.graphs = [graph.to(dtype) for graph in graphs]
        self.learned = [graph.requires_grad for graph in graphs]

    def forward(self, v: Tensor) -> list[Tensor]:
        """The output, and then what else `backward` needs: the messages of the learned graphs."""
        places, batch, _ = v.shape
        rows = v.flatten(0, 1).to(self.dtype)  # (place * batch, in)
        total = torch.addmm(self.bias, rows, self.blocks[0])
        kept = []
        for graph, block, learned in zip(self.graphs, self.blocks[1:], self.learned, strict=True):
            message = (rows @ block).view(places, -1)  # (place, batch * out)
            total.view(places, -1).addmm_(graph, message)
            if learned:
                kept.append(message)
        return [total.view(places, batch, -1), *kept]

    def start_backward(self, rows: int) -> None:
        """Set the gradients to zero. `rows` is places times batch."""
        weight, bias, *graphs = self.operands
        self.wide_weight = torch.cat(self.blocks.unbind(), dim=1)  # [W_0, W_1, ...]
        self.d_products = self.wide_weight.new_empty(rows, self.wide_weight.shape[1])
        self.d_weight = WeightGradient(self.wide_weight.shape, rows, like=weight)
        self.d_biases: list[Tensor] = []  # one for each step
        self.d_graphs = [
            bias.new_zeros(graph.shape) if graph.requires_grad else None for graph in graphs
        ]

    def backward(
        self, v: Tensor, widths: list[int], kept: Sequence[Tensor], d_output: Tensor
    ) -> list[Tensor]:
        """Add one step's share to the operands' gradients, and return those of the parts of v.

        widths: of those parts, which lie side by side.
        """
        places, batch, _ = v.shape
        rows = v.flatten(0, 1).to(self.dtype)
        d_total = d_output.flatten(0, 1).to(self.dtype)  # (place * batch, out)
        d_by_place = d_total.view(places, -1)  # (place, batch * out)

        self.d_biases.append(d_total.sum(dim=0))
        d_learned = [d_graph for d_graph in self.d_graphs if d_graph is not None]
        for d_graph, message in zip(d_learned, kept, strict=True):
            add_product(d_graph, d_by_place, message.T)

        # With the gradients of v W_0, v W_1, ... side by side, one product serves all blocks.
        d_messages = [(graph.t() @ d_by_place).view_as(d_total) for graph in self.graphs]
        torch.cat([d_total, *d_messages], dim=1, out=self.d_products)
        self.d_weight.add(rows, self.d_products)
        d_parts = [self.d_products @ weight.T for weight in self.wide_weight.split(widths)]
        return [d_part.view(places, batch, -1) for d_part in d_parts]

    def gradients(self) -> list[Tensor | None]:
        """Those of the operands, over all steps."""
        d_blocks = self.d_weight.total().chunk(len(self.blocks), dim=1)
        d_weight = torch.stack(d_blocks)
        d_bias = torch.stack(self.d_biases).sum(dim=0, dtype=d_weight.dtype)
        return [d_weight, d_bias, *self.d_graphs]


def _equal_runs(items: Sequence[Tensor]) -> list[Sequence[Tensor]]:
    """Each stage's share of `items`."""
    size = len(items) // STAGES
    return [items[index * size : (index + 1) * size] for index in range(STAGES)]


class Cascade:
    """Convolutions in a row, and a softmax-weighted sum of their outputs.

    operands: the scorer (place, hidden), and then those of each convolution.
    """

    def __init__(self, operands: Sequence[Tensor], dtype: torch.dtype) -> None:
        scorer, *others = operands
        self.scorer = scorer.unsqueeze(1)  # (place, 1, hidden)
        self.stages = [Convolution(run, dtype) for run in _equal_runs(others)]

    def forward(self, v: Tensor) -> list[Tensor]:
        """The output, and then what else `backward` needs."""
        outputs = []
        scores = []
        messages = []
        for stage in self.stages:
            v, *stage_messages = stage.forward(v)
            messages.extend(stage_messages)
            outputs.append(v)
            place_scores = self.scorer @ v.to(self.scorer.dtype).mT  # (place, 1, batch)
            scores.append(place_scores.sum(dim=0).T)

        attention = torch.stack(scores).softmax(dim=0)  # (stage, batch, 1)
        total = attention[0] * outputs[0]
        for weight, output in zip(attention[1:], outputs[1:], strict=True):
            total.addcmul_(weight, output)
        return [total, attention, *outputs, *messages]

    def start_backward(self, rows: int) -> None:
        self.d_scorer = torch.zeros_like(self.scorer)
        for stage in self.stages:
            stage.start_backward(rows)

    def backward(
        self, v: Tensor, widths: list[int], kept: Sequence[Tensor], d_output: Tensor
    ) -> list[Tensor]:
        attention = kept[0]
        outputs = kept[1 : 1 + STAGES]
        messages = _equal_runs(kept[1 + STAGES :])
        d_attention = [(d_output * output).sum(dim=0) for output in outputs]  # each (batch, hidden)
        d_scores = softmax_backward(torch.stack(d_attention).sum(dim=-1, keepdim=True), attention)

        inputs = [v, *outputs]
        input_widths = [widths] + [[output.shape[-1]] for output in outputs]
        d_parts = [v.new_zeros(())]  # no stage follows the last one
        for index in reversed(range(STAGES)):
            d_score = d_scores[index]  # (batch, 1)
            d_place_scores = d_score.T.expand(len(v), -1, -1)
            self.d_scorer.baddbmm_(d_place_scores, outputs[index].to(d_score.dtype))

            d_stage = torch.addcmul(d_parts[0], attention[index], d_output)
            d_stage.addcmul_(d_score, self.scorer)
            d_parts = self.stages[index].backward(
                inputs[index], input_widths[index], messages[index], d_stage
            )
        return d_parts

    def gradients(self) -> list[Tensor | None]:
        gradients: list[Tensor | None] = [self.d_scorer.squeeze(1)]
        for stage in self.stages:
            gradients.extend(stage.gradients())
        return gradients
