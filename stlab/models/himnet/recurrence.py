"""A graph GRU with blended weights, over all its time steps, with the backward pass written out.

Autograd would build a weight gradient at each step and add them up. In the decoder, which has a
matrix per sample and place, each of those is hundreds of megabytes. Here the steps write their
inputs u_t and their gradients g_t side by side, and sum_t u_t^T g_t is one product. The weights are
blended once in each direction, and never kept.

A state h is (group, row, hidden): the rows of a group share one matrix. With the graph A, a step is

    reset, update = sigmoid([h, Ah, x] W_gate)
    candidate = tanh([reset h, A (reset h), x] W_candidate)
    next h = update h + (1 - update) candidate

In the backward pass, `d_name` is the gradient of the loss with respect to `name`.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn.functional import embedding_bag, linear

from stlab.models.layers import product_dtype


class Pools:
    """A cell's two pools, each (k, in, out), and the memory that they are blended into.

    Calls of `unroll` that share this object share that memory, since fresh pages cost more than the
    blend itself.
    """

    def __init__(self, gate: Tensor, candidate: Tensor) -> None:
        dtype = product_dtype(gate)  # products may be in half precision, but the state never is
        self.both = (gate.to(dtype), candidate.to(dtype))
        self._buffers = [pool.new_empty(0) for pool in self.both]

    @cached_property
    def transposed(self) -> list[Tensor]:
        """Gradients go through the transposes.

        Those of the pools are small, and blend into those of the weights.
        """
        return [pool.detach().mT.contiguous() for pool in self.both]

    def blend(self, query: Tensor, pools: Sequence[Tensor]) -> list[Tensor]:
        """(group, k) and the pools or their transposes -> a matrix of each per group.

        It overwrites the last blend.
        """
        weights = []
        for pool, buffer in zip(pools, self._buffers, strict=True):
            _, rows, columns = pool.shape
            buffer.resize_(len(query), rows * columns)
            torch.mm(query, pool.flatten(1), out=buffer)
            weights.append(buffer.view(-1, rows, columns))
        return weights


@lru_cache(maxsize=16)
def _bags(groups: int, width: int) -> tuple[Tensor, Tensor]:
    """The indices and offsets that make an embedding bag of each group's `width` rows."""
    indices = torch.arange(groups * width, device="cpu")
    offsets = torch.arange(groups, device="cpu") * width
    return indices, offsets


def _group_product(inputs: Tensor, weights: Tensor) -> Tensor:
    """inputs @ weights, for each group: (group, row, in) and (group, in, out) -> (group, row, out).

    One row times a matrix is a weighted sum of that matrix's rows, which is what an embedding bag
    computes. On a CPU, its kernel streams through them about twice as fast as that of a batched
    product.
    """
    if inputs.shape[1] > 1 or not inputs.is_cpu:
        return torch.bmm(inputs, weights)
    groups, width, _ = weights.shape
    indices, offsets = _bags(groups, width)
    sums = embedding_bag(
        indices, weights.flatten(0, 1), offsets, mode="sum", per_sample_weights=inputs.flatten()
    )
    return sums[:, None]


def _by_place(state: Tensor, graphs: Tensor) -> Tensor:
    """A state as (graph, place, all the rest), in the graphs' precision."""
    count, places, _ = graphs.shape
    return state.reshape(count, places, -1).to(graphs.dtype)


def _diffuse(state: Tensor, graphs: Tensor) -> Tensor:
    """Ah, in the shape of the state h."""
    return torch.bmm(graphs, _by_place(state, graphs)).view_as(state)


def _empty_steps(like: Tensor, width: int) -> Tensor:
    """Memory for (group, step, row, width), with the first three sizes of `like`.

    Single rows lie step by step, so that a bag can read them without a copy.
    """
    groups, steps, rows, _ = like.shape
    if rows > 1:
        return like.new_empty(groups, steps, rows, width)
    return like.new_empty(steps, groups, 1, width).transpose(0, 1)


def _step_views(tensor: Tensor, widths: Sequence[int]) -> list[tuple[Tensor, ...]]:
    """For each step, views of `tensor`: the whole, then its columns in parts of these widths."""
    parts = [tensor, *tensor.split(list(widths), dim=-1)]
    steps_of_parts = [part.unbind(1) for part in parts]
    return list(zip(*steps_of_parts, strict=True))


class _Unroll(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        fed: Sequence[bool],
        pools: Pools,
        state: Tensor,
        x: Tensor,
        graphs: Tensor,
        feedback: Tensor,
        query: Tensor,
        gate_pool: Tensor,
        candidate_pool: Tensor,
    ) -> tuple[Tensor, ...]:
        hidden = state.shape[2]
        features = x.shape[3]
        widths = (hidden, hidden, features)  # of [h, Ah, x]
        gate_weight, candidate_weight = pools.blend(query, (gate_pool, candidate_pool))

        # The inputs of all steps. Each step fills in its own, through views.
        gate_inputs = _empty_steps(x, sum(widths))
        candidate_inputs = _empty_steps(x, sum(widths))
        gate_inputs[..., 2 * hidden :] = x
        gate_views = _step_views(gate_inputs, widths)
        candidate_views = _step_views(candidate_inputs, widths)

        states = [state]
        gates = []
        candidates = []
        for gate_view, candidate_view, is_fed in zip(gate_views, candidate_views, fed, strict=True):
            gate_input, own, diffused, gate_x = gate_view
            own.copy_(state)
            diffused.copy_(_diffuse(state, graphs))
            if is_fed:
                gate_x += linear(gate_input[..., : 2 * hidden], feedback)
            gate = _group_product(gate_input, gate_weight).to(state.dtype)
            gate.sigmoid_()
            reset, update = gate.chunk(2, dim=-1)

            candidate_input, own, diffused, candidate_x = candidate_view
            reset_state = reset * state
            own.copy_(reset_state)
            diffused.copy_(_diffuse(reset_state, graphs))
            candidate_x.copy_(gate_x)
            candidate = _group_product(candidate_input, candidate_weight).to(state.dtype)
            candidate.tanh_()

            state = torch.lerp(candidate, state, update)
            gates.append(gate)
            candidates.append(candidate)
            states.append(state)

        ctx.fed = fed
        ctx.pools = pools
        ctx.set_materialize_grads(False)
        per_step = gates + candidates + states[:-1]
        ctx.save_for_backward(graphs, feedback, query, gate_inputs, candidate_inputs, *per_step)
        return tuple(states[1:])

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, *d_outputs: Tensor | None) -> tuple[Tensor | None, ...]:
        graphs, feedback, query, gate_inputs, candidate_inputs, *per_step = ctx.saved_tensors
        steps = len(d_outputs)
        gates = per_step[:steps]
        candidates = per_step[steps : 2 * steps]
        states = per_step[2 * steps :]  # the state before each step

        hidden = states[0].shape[2]
        features = len(feedback)
        widths = (hidden, hidden, features)  # of [h, Ah, x]

        # The pools, the weights and the graphs are all transposed on the way back.
        gate_pool, candidate_pool = ctx.pools.transposed
        gate_weight, candidate_weight = ctx.pools.blend(query, ctx.pools.transposed)
        reversed_graphs = graphs.mT

        # The gradients of all steps. A logit is what goes into the sigmoid or the tanh.
        d_gate_logits = _empty_steps(gate_inputs, 2 * hidden)
        d_candidate_logits = _empty_steps(gate_inputs, hidden)
        d_x = _empty_steps(gate_inputs, features)
        d_gate_views = _step_views(d_gate_logits, (hidden, hidden))
        d_candidate_views = d_candidate_logits.unbind(1)
        d_x_views = d_x.unbind(1)

        d_state = torch.zeros_like(states[0])
        d_graphs = graphs.new_zeros(graphs.shape)

        def through_graph(d_own: Tensor, d_diffused: Tensor, state: Tensor) -> Tensor:
            """The gradient of h, from those of h and Ah as inputs. Also adds to that of A."""
            d_diffused = _by_place(d_diffused, graphs)
            d_graphs.baddbmm_(d_diffused, _by_place(state, graphs).mT)
            d_sent = torch.bmm(reversed_graphs, d_diffused).view_as(state)
            return d_sent.to(state.dtype).add_(d_own)

        for step in reversed(range(steps)):
            state = states[step]
            candidate = candidates[step]
            reset, update = gates[step].chunk(2, dim=-1)
            d_gate_logit, d_reset_logit, d_update_logit = d_gate_views[step]
            d_candidate_logit = d_candidate_views[step]
            d_output = d_outputs[step]
            if d_output is not None:
                d_state += d_output

            # Back through: next h = update h + (1 - update) candidate.
            d_state_via_update = d_state * update
            d_candidate = d_state.sub_(d_state_via_update)
            torch.ops.aten.tanh_backward.grad_input(
                d_candidate, candidate, grad_input=d_candidate_logit
            )
            # A sigmoid's slope is s (1 - s), and d_candidate already holds the factor 1 - update.
            torch.mul(d_candidate.mul_(update), state - candidate, out=d_update_logit)

            # Back through the candidate's input, [reset h, A (reset h), x].
            d_candidate_input = _group_product(d_candidate_logit, candidate_weight)
            d_own, d_diffused, d_candidate_x = d_candidate_input.split_with_sizes(widths, dim=-1)
            reset_state = reset * state
            d_state_via_reset = through_graph(d_own, d_diffused, reset_state).mul_(reset)
            torch.mul(d_state_via_reset, state - reset_state, out=d_reset_logit)

            # Back through the gates' input, [h, Ah, x].
            d_gate_input = _group_product(d_gate_logit, gate_weight)
            d_own, d_diffused, d_gate_x = d_gate_input.split_with_sizes(widths, dim=-1)
            torch.add(d_gate_x, d_candidate_x, out=d_x_views[step])
            if ctx.fed[step]:
                # This view covers d_own and d_diffused, so they change with it.
                d_own_and_diffused = d_gate_input.flatten(0, 1)[:, : 2 * hidden]
                d_own_and_diffused.addmm_(d_x_views[step].flatten(0, 1), feedback)
            d_state = through_graph(d_own, d_diffused, state)
            d_state.add_(d_state_via_update)
            d_state.add_(d_state_via_reset)

        d_feedback = None
        if any(ctx.fed):
            # The steps are picked in Python, since a GPU would have to wait for a mask's upload.
            zeros = torch.zeros_like(d_x_views[0])
            d_fed_steps = [d_x_views[step] if ctx.fed[step] else zeros for step in range(steps)]
            d_fed_rows = torch.stack(d_fed_steps).flatten(0, 2)  # (step * group * row, feature)
            input_rows = gate_inputs.transpose(0, 1).flatten(0, 2)
            d_feedback = d_fed_rows.T @ input_rows[:, : 2 * hidden]

        d_query = torch.zeros_like(query)

        def through_blend(pool: Tensor, weight: Tensor, inputs: Tensor, d_logits: Tensor) -> Tensor:
            """The gradient of a pool. Also adds to that of the query, and overwrites `weight`."""
            _, out_width, in_width = pool.shape
            d_weight = torch.bmm(d_logits.flatten(1, 2).mT, inputs.flatten(1, 2), out=weight)
            d_weight = d_weight.flatten(1)  # (group, out * in)
            d_query.addmm_(d_weight, pool.flatten(1).T)
            d_pool = d_weight.T @ query  # (out * in, k): a tall product is faster than a wide one
            return d_pool.view(out_width, in_width, -1).permute(2, 1, 0)

        d_gate_pool = through_blend(gate_pool, gate_weight, gate_inputs, d_gate_logits)
        d_candidate_pool = through_blend(
            candidate_pool, candidate_weight, candidate_inputs, d_candidate_logits
        )
        d_pools = (d_gate_pool, d_candidate_pool)
        return None, None, d_state, d_x, d_graphs, d_feedback, d_query, *d_pools


def first_state(x: Tensor, query: Tensor, pools: Pools) -> Tensor:
    """The state after one step from zero, for x (group, row, feature).

    Only the rows for x matter, and the reset gate has nothing to reset.
    """
    gate_pool, candidate_pool = pools.both
    hidden = candidate_pool.shape[2]
    update_rows = gate_pool[:, 2 * hidden :, hidden:]
    candidate_rows = candidate_pool[:, 2 * hidden :]
    pool = torch.cat([update_rows, candidate_rows], dim=-1)  # (k, feature, 2 hidden)

    # A CPU's autocast leaves tensordot alone, so the query is converted here.
    weights = torch.tensordot(query.to(pool.dtype), pool, dims=1)
    logits = (x @ weights).to(query.dtype)
    update_logit, candidate_logit = logits.chunk(2, dim=-1)
    candidate_share = (-update_logit).sigmoid()  # 1 - update
    return candidate_share * candidate_logit.tanh()


def unroll(
    state: Tensor,
    x: Tensor,
    graphs: Tensor,
    query: Tensor,
    pools: Pools,
    feedback: Tensor | None = None,
    fed: Sequence[bool] = (),
) -> tuple[Tensor, ...]:
    """The state after each step, from `state` and the inputs x (group, step, row, feature).

    graphs: (graph, place, place), for a state that can be viewed as (graph, place, rest).
    query: (group, k).
    pools: with 2 hidden + feature rows.
    feedback: (feature, 2 hidden). At the steps where `fed` is True, this times [h, Ah] is added
        to x.
    """
    if feedback is None:
        _, steps, _, features = x.shape
        feedback = x.new_zeros(features, 2 * state.shape[2])
        fed = [False] * steps

    gate_pool, candidate_pool = pools.both
    dtype = gate_pool.dtype
    with torch.autocast(x.device.type, enabled=False):
        return _Unroll.apply(
            fed,
            pools,
            state,
            x.to(dtype),
            graphs.to(dtype),
            feedback.to(dtype),
            query.to(dtype),
            gate_pool,
            candidate_pool,
        )
