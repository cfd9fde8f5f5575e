"""One layer over all its steps, with the backward pass written out.

Autograd would allocate a state-sized tensor for every term of every sum, and on a GPU each of those
operations costs a launch. Here the terms are added in place. `d_name` is the gradient of the loss
with respect to `name`.

A state is (place, batch, hidden). States and lags run from the oldest to the newest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from stlab.models.msdr.kernels import Cascade, Convolution, WeightGradient, softmax_backward

SLOPE = 0.01  # of the LeakyReLU


class Weights(NamedTuple):
    """What a cell has learned, apart from its graph operator."""

    weight: Tensor  # W, (in, hidden)
    scorer: Tensor  # w, (place, 1, hidden)
    offsets: Tensor  # the bias plus the relations that are fixed, (place, lag, hidden)
    relation_scores: Tensor  # the scores of those relations, (lag, place, 1)
    table: Tensor | None  # the relations that the data picks from, (lag, hidden, hidden)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """All about a layer's pass that is not a tensor."""

    steps: int
    past: int  # the states before the first step
    lags: int
    recent: int
    per_place: bool  # whether each place has attention weights of its own
    operator: type[Convolution] | type[Cascade] | None
    dtype: torch.dtype  # the precision of the operator's products


class _OperatorInput:
    """v: the input and the recent states side by side. Each step overwrites that of the last."""

    def __init__(self, plan: Plan, xs: Sequence[Tensor], states: Tensor) -> None:
        self.plan = plan
        self.xs = xs
        self.states = states
        _, places, batch, hidden = states.shape
        self.widths = [xs[0].shape[-1]] + [hidden] * plan.recent
        self.v = states.new_empty(places, batch, sum(self.widths))

    def at(self, step: int) -> Tensor:
        now = self.plan.past + step
        recent_states = [self.states[now - lag] for lag in range(1, self.plan.recent + 1)]
        return torch.cat([self.xs[step], *recent_states], dim=-1, out=self.v)


def _pick_relations(queue: Tensor, table: Tensor) -> tuple[Tensor, Tensor]:
    """Each state's largest coordinate as a one-hot vector, and the relation that it picks."""
    largest = queue.argmax(dim=-1, keepdim=True)
    picks = torch.zeros_like(queue).scatter_(-1, largest, 1.0)
    relations = picks.flatten(1, 2) @ table
    return picks, relations.view_as(queue)


def _forward(
    plan: Plan,
    weights: Weights,
    xs: Sequence[Tensor],
    past: Sequence[Tensor],
    operands: Sequence[Tensor],
) -> tuple[Tensor, Tensor, list[Tensor]]:
    """All states, the attention weights, and what else the backward pass needs of each step."""
    places, batch, hidden = past[0].shape
    operator = plan.operator(operands, plan.dtype) if plan.operator else None

    # The states share one tensor, so that a step's queue is a slice of it.
    states = weights.weight.new_empty(plan.past + plan.steps, places, batch, hidden)
    torch.stack(list(past), out=states[: plan.past])
    scores = states.new_empty(len(states), places, 1, batch)
    scores[: plan.past] = weights.scorer @ states[: plan.past].mT
    v = _OperatorInput(plan, xs, states)

    attention = []
    kept = []
    for step, x in enumerate(xs):
        now = plan.past + step
        window = slice(now - plan.lags, now)
        queue = states[window]  # (lag, place, batch, hidden)
        lag_scores = scores[window, :, 0] + weights.relation_scores  # (lag, place, batch)
        if weights.table is not None:
            _, relations = _pick_relations(queue, weights.table)
            lag_scores += (relations * weights.scorer).sum(dim=-1)
            queue = queue + relations
        if not plan.per_place:
            lag_scores = lag_scores.sum(dim=1, keepdim=True)
        alpha = lag_scores.softmax(dim=0)  # (lag, place or 1, batch)
        attention.append(alpha)

        features = x
        if operator is not None:
            features, *others = operator.forward(v.at(step))
            torch.nn.functional.leaky_relu_(features, SLOPE)
            kept.extend([features, *others])

        # h = the sum of alpha_k (offset_k + queue_k), plus u W
        state = states[now]
        place_alpha = alpha.permute(1, 2, 0).expand(places, -1, -1)  # (place, batch, lag)
        torch.bmm(place_alpha, weights.offsets, out=state)
        for lag_alpha, past_state in zip(alpha.unsqueeze(-1), queue, strict=True):
            state.addcmul_(lag_alpha, past_state)
        state.flatten(0, 1).addmm_(features.flatten(0, 1).to(state.dtype), weights.weight)
        torch.bmm(weights.scorer, state.mT, out=scores[now])
    return states, torch.stack(attention), kept


class _Backward:
    """The backward pass of `_forward`, from the last step to the first."""

    def __init__(
        self, plan: Plan, weights: Weights, xs: Sequence[Tensor], states: Tensor, attention: Tensor
    ) -> None:
        self.plan = plan
        self.weights = weights
        self.states = states
        self.attention = attention  # (step, lag, place or 1, batch)

        count, places, batch, hidden = states.shape
        self.v = _OperatorInput(plan, xs, states)
        self.products = states.new_empty(places, plan.lags, batch, hidden)  # reused at every step

        self.d_weight = WeightGradient(weights.weight.shape, places * batch, like=states)
        self.d_scorer = states.new_zeros(weights.scorer.shape)
        self.d_offsets = states.new_zeros(weights.offsets.shape)
        self.d_table = None if weights.table is None else states.new_zeros(weights.table.shape)
        self.d_scores = states.new_zeros(count, *attention.shape[2:])
        self.d_lag_scores: list[Tensor] = []  # one for each step

        # What later steps owe to each state, to be added up when that state's turn comes.
        self.from_operator: list[list[Tensor]] = [[] for _ in range(count)]
        self.from_attention: list[list[tuple[Tensor, Tensor]]] = [[] for _ in range(count)]

    def collect(self, index: int, d_output: Tensor) -> Tensor:
        """The whole gradient of a state, once all later steps are done."""
        d_score = self.d_scores[index].unsqueeze(-1)  # (place or 1, batch, 1)
        d_state = torch.addcmul(d_output, d_score, self.weights.scorer).contiguous()
        while self.from_operator[index]:
            d_state.add_(self.from_operator[index].pop())
        while self.from_attention[index]:
            lag_alpha, d_later_state = self.from_attention[index].pop()
            d_state.addcmul_(lag_alpha, d_later_state)
        return d_state

    def through_attention(self, step: int, d_state: Tensor, d_returned: Tensor | None) -> None:
        """d_returned: the gradient of this step's alpha, if the loss reads that too."""
        weights = self.weights
        now = self.plan.past + step
        window = slice(now - self.plan.lags, now)
        alpha = self.attention[step]
        queue = self.states[window]
        if weights.table is not None:
            picks, relations = _pick_relations(queue, weights.table)
            queue = queue + relations

        torch.mul(queue.transpose(0, 1), d_state.unsqueeze(1), out=self.products)
        d_place_alpha = self.products.sum(dim=-1)  # (place, lag, batch)
        d_place_alpha.baddbmm_(weights.offsets, d_state.mT)
        d_alpha = d_place_alpha.transpose(0, 1).sum_to_size(alpha.shape)
        if d_returned is not None:
            d_alpha += d_returned
        d_lag_scores = softmax_backward(d_alpha, alpha)
        self.d_scores[window].add_(d_lag_scores)
        self.d_lag_scores.append(d_lag_scores)

        place_alpha = alpha.transpose(0, 1).expand(len(d_state), -1, -1)  # (place, lag, batch)
        self.d_offsets.baddbmm_(place_alpha, d_state)
        for owed, lag_alpha in zip(self.from_attention[window], alpha.unsqueeze(-1), strict=True):
            owed.append((lag_alpha, d_state))

        if self.d_table is not None:
            d_relation_scores = d_lag_scores.unsqueeze(-1)
            d_relations = alpha.unsqueeze(-1) * d_state
            d_relations.addcmul_(d_relation_scores, weights.scorer)
            self.d_table.baddbmm_(picks.flatten(1, 2).mT, d_relations.flatten(1, 2))
            self.d_scorer += (d_relation_scores * relations).sum(dim=(0, 2)).unsqueeze(1)

    def through_weight(self, features: Tensor, d_state: Tensor) -> Tensor:
        """Returns the gradient of the features u."""
        self.d_weight.add(features.to(d_state.dtype), d_state)
        d_features = d_state @ self.weights.weight.T
        return d_features.to(features.dtype)

    def through_operator(
        self, operator: Convolution | Cascade, step: int, kept: Sequence[Tensor], d_state: Tensor
    ) -> Tensor:
        """Returns the gradient of the input x."""
        now = self.plan.past + step
        features, *others = kept
        d_features = self.through_weight(features, d_state)
        d_convolved = torch.ops.aten.leaky_relu_backward(
            d_features, features, SLOPE, True, grad_input=d_features
        )
        v = self.v.at(step)
        d_x, *d_recent_states = operator.backward(v, self.v.widths, others, d_convolved)
        for lag, d_recent_state in enumerate(d_recent_states, start=1):
            self.from_operator[now - lag].append(d_recent_state)
        return d_x

    def gradients(self) -> Weights:
        """Those of the weights, over all steps."""
        d_scores = self.d_scores.unsqueeze(2)  # (state, place or 1, 1, batch)
        self.d_scorer += (d_scores @ self.states).sum(dim=0)
        d_relation_scores = torch.stack(self.d_lag_scores).sum(dim=(0, 3)).unsqueeze(-1)
        return Weights(
            weight=self.d_weight.total(),
            scorer=self.d_scorer,
            offsets=self.d_offsets,
            relation_scores=d_relation_scores.expand_as(self.weights.relation_scores),
            table=self.d_table,
        )


def _cut(items: Sequence[Any], *sizes: int) -> list[Sequence[Any]]:
    """Runs of these sizes, and then the rest. Autograd takes tensors only as one flat list."""
    runs = []
    for size in sizes:
        runs.append(items[:size])
        items = items[size:]
    return [*runs, items]


class _Layer(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, plan: Plan, *tensors: Any) -> tuple[Tensor, ...]:
        weights, xs, past, operands = _cut(tensors, len(Weights._fields), plan.steps, plan.past)
        # A running sum would drift in half precision, so only the operator uses it.
        with torch.autocast(xs[0].device.type, enabled=False):
            states, attention, kept = _forward(plan, Weights(*weights), xs, past, operands)

        ctx.plan = plan
        ctx.sizes = len(weights), len(xs), len(operands)
        ctx.past_is_learned = any(state.requires_grad for state in past)
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(states, attention, *weights, *xs, *operands, *kept)
        return attention, *states[plan.past :]

    @staticmethod
    @once_differentiable
    def backward(
        ctx: Any, d_attention: Tensor | None, *d_outputs: Tensor | None
    ) -> tuple[Tensor | None, ...]:
        plan: Plan = ctx.plan
        states, attention, *saved = ctx.saved_tensors
        weights, xs, operands, kept = _cut(saved, *ctx.sizes)
        kept_by_step = _cut(kept, *[len(kept) // plan.steps] * plan.steps)
        _, places, batch, _ = states.shape
        zero = states.new_zeros(())

        backward = _Backward(plan, Weights(*weights), xs, states, attention)
        operator = plan.operator(operands, plan.dtype) if plan.operator else None
        if operator is not None:
            operator.start_backward(places * batch)

        d_xs: list[Tensor] = []
        with torch.autocast(states.device.type, enabled=False):
            for step in reversed(range(plan.steps)):
                d_output = d_outputs[step]
                d_state = backward.collect(plan.past + step, zero if d_output is None else d_output)
                d_alpha = None if d_attention is None else d_attention[step]
                backward.through_attention(step, d_state, d_alpha)
                if operator is None:
                    d_x = backward.through_weight(xs[step], d_state)
                else:
                    d_x = backward.through_operator(operator, step, kept_by_step[step], d_state)
                d_xs.insert(0, d_x)

            d_past: list[Tensor | None] = [None] * plan.past
            if ctx.past_is_learned:
                d_past = [backward.collect(index, zero) for index in range(plan.past)]
            d_weights = backward.gradients()

        d_operands = [] if operator is None else operator.gradients()
        return None, *d_weights, *d_xs, *d_past, *d_operands


def run_layer(
    plan: Plan,
    weights: Weights,
    xs: Sequence[Tensor],
    past: Sequence[Tensor],
    operands: Sequence[Tensor],
) -> tuple[list[Tensor], Tensor]:
    """Each step's state, and the attention weights as (step, lag, place or 1, batch).

    operands: those of `plan.operator`.
    """
    attention, *states = _Layer.apply(plan, *weights, *xs, *past, *operands)
    return states, attention
