"""A graph GRU with blended weights, over all its time steps, with the backward pass written out.

Autograd would build a weight gradient at each step and add them up. In the decoder, which has a matrix per sample and
place, each of those is hundreds of megabytes. Here the steps write their inputs u_t and their gradients g_t side by
side, and sum_t u_t^T g_t is one product. The weights are blended once in each direction, and never kept.

A state is (group, row, hidden): the rows of a group share one matrix. An input u is [h, Ah, x].
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn.functional import embedding_bag

Room = dict[tuple[int, ...], Tensor]


def _blend(query: Tensor, pool: Tensor, room: Room | None) -> Tensor:
    """(group, k) and (k, in, out) -> (group, in, out). It overwrites the last result of that size in `room`."""
    size, room = (len(query), *pool.shape[1:]), {} if room is None else room
    if size not in room:
        room[size] = pool.new_empty(size)
    torch.mm(query, pool.flatten(1), out=room[size].flatten(1))
    return room[size]


@lru_cache(maxsize=16)
def _bags(groups: int, width: int) -> tuple[Tensor, Tensor]:
    return torch.arange(groups * width, device="cpu"), torch.arange(groups, device="cpu") * width


def _times(u: Tensor, weights: Tensor) -> Tensor:
    """u @ weights, for each group.

    One row times a matrix is a weighted sum of that matrix's rows, which is what an embedding bag computes.
    On a CPU, its kernel streams through them about twice as fast as that of a batched product.
    """
    if u.shape[1] > 1 or not u.is_cpu:
        return torch.bmm(u, weights)
    rows, starts = _bags(*weights.shape[:2])
    return embedding_bag(rows, weights.flatten(0, 1), starts, mode="sum", per_sample_weights=u.flatten())[:, None]


def _by_place(v: Tensor, graphs: Tensor) -> Tensor:
    """A state as (graph, place, all the rest), in the graphs' precision."""
    return v.reshape(*graphs.shape[:2], -1).to(graphs.dtype)


class _Unroll(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        fed: Sequence[bool],
        room: Room | None,
        h: Tensor,
        x: Tensor,
        graphs: Tensor,
        feedback: Tensor,
        query: Tensor,
        *pools: Tensor,
    ) -> tuple[Tensor, ...]:
        d, (w_gate, w_candidate) = h.shape[2], (_blend(query, pool, room) for pool in pools)
        into_gate, into_candidate = (x.new_empty(*x.shape[:3], 2 * d + x.shape[3]) for _ in range(2))
        into_gate[..., 2 * d :] = x
        states, gates, proposals = [h], [], []

        def fill(u: Tensor, v: Tensor) -> None:
            u[..., :d], u[..., d : 2 * d] = v, torch.bmm(graphs, _by_place(v, graphs)).view_as(v)

        for u, v, feeds in zip(into_gate.unbind(1), into_candidate.unbind(1), fed, strict=True):
            fill(u, h)
            if feeds:
                u[..., 2 * d :] += u[..., : 2 * d] @ feedback
            gates.append(_times(u, w_gate).to(h.dtype).sigmoid_())
            reset, update = gates[-1].chunk(2, dim=-1)
            fill(v, reset * h)
            v[..., 2 * d :] = u[..., 2 * d :]
            proposals.append(_times(v, w_candidate).to(h.dtype).tanh_())
            states.append(h := torch.lerp(proposals[-1], h, update))

        ctx.fed, ctx.room = fed, room
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(
            graphs, feedback, query, *pools, into_gate, into_candidate, *gates, *proposals, *states[:-1]
        )
        return tuple(states[1:])

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, *d_states: Tensor | None) -> tuple[Tensor | None, ...]:
        graphs, feedback, query, gate_pool, candidate_pool, into_gate, into_candidate, *kept = ctx.saved_tensors
        steps, d = len(d_states), candidate_pool.shape[2]
        gates, proposals, states = kept[:steps], kept[steps : 2 * steps], kept[2 * steps :]
        # Gradients go through the transposes. Those of the pools are small, and blend into those of the weights.
        gate_pool, candidate_pool = gate_pool.mT.contiguous(), candidate_pool.mT.contiguous()
        w_gate, w_candidate = _blend(query, gate_pool, ctx.room), _blend(query, candidate_pool, ctx.room)
        d_gate, d_candidate, d_x = (into_gate.new_empty(*into_gate.shape[:3], n) for n in (2 * d, d, feedback.shape[1]))
        d_h, d_graphs = torch.zeros_like(states[0]), graphs.new_zeros(graphs.shape)

        def unfill(d_u: Tensor, v: Tensor) -> Tensor:
            d_spread = _by_place(d_u[..., d : 2 * d], graphs)
            d_graphs.baddbmm_(d_spread, _by_place(v, graphs).mT)
            return torch.bmm(graphs.mT, d_spread).view_as(v).to(v.dtype).add_(d_u[..., :d])

        for t in reversed(range(steps)):
            h, proposal, (reset, update) = states[t], proposals[t], gates[t].chunk(2, dim=-1)
            if (direct := d_states[t]) is not None:
                d_h += direct
            passed = d_h * update
            d_candidate[:, t] = torch.ops.aten.tanh_backward(d_h - passed, proposal)
            d_v = _times(d_candidate[:, t], w_candidate)
            d_kept = unfill(d_v, into_candidate[:, t, :, :d].to(h.dtype))
            d_both = torch.empty_like(gates[t])
            torch.mul(d_kept, h, out=d_both[..., :d])
            torch.mul(d_h, h - proposal, out=d_both[..., d:])
            d_gate[:, t] = torch.ops.aten.sigmoid_backward(d_both, gates[t])
            d_u = _times(d_gate[:, t], w_gate)
            torch.add(d_u[..., 2 * d :], d_v[..., 2 * d :], out=d_x[:, t])
            if ctx.fed[t]:
                d_u.flatten(0, 1)[:, : 2 * d].addmm_(d_x[:, t].flatten(0, 1), feedback.T)
            d_h = unfill(d_u, h).add_(passed).addcmul_(d_kept, reset)

        d_feedback = None
        if any(ctx.fed):
            d_fed = d_x * d_x.new_tensor(ctx.fed)[:, None, None]
            d_feedback = (d_fed.flatten(0, 2).T @ into_gate.flatten(0, 2)[:, : 2 * d]).T
        d_query, d_pools = torch.zeros_like(query), []
        sides = (gate_pool, w_gate, into_gate, d_gate), (candidate_pool, w_candidate, into_candidate, d_candidate)
        for pool, weight, inputs, gradients in sides:
            d_weight = torch.bmm(gradients.flatten(1, 2).mT, inputs.flatten(1, 2), out=weight).flatten(1)
            d_query.addmm_(d_weight, pool.flatten(1).T)
            d_pools.append((query.T @ d_weight).view_as(pool).mT)
        return None, None, d_h, d_x, d_graphs, d_feedback, d_query, *d_pools


def unroll(
    h: Tensor,
    x: Tensor,
    graphs: Tensor,
    query: Tensor,
    pools: Sequence[Tensor],
    feedback: Tensor | None = None,
    fed: Sequence[bool] = (),
    room: Room | None = None,
) -> tuple[Tensor, ...]:
    """The state after each step, from the state `h` and the inputs x (group, step, row, feature).

    graphs: (graph, place, place), for a state that can be viewed as (graph, place, rest).
    query: (group, k). pools: the gates' and the candidate's, (k, 2 hidden + feature, out).
    feedback: (2 hidden, feature). At the steps where `fed` is True, [h, Ah] times this is added to x.
    room: calls that share this dictionary blend into the same memory. Fresh pages cost more than the blend itself.
    """
    if feedback is None:
        feedback, fed = x.new_zeros(2 * h.shape[2], x.shape[3]), [False] * x.shape[1]
    device = x.device.type  # products may be in half precision, but the state never is
    dtype = torch.get_autocast_dtype(device) if torch.is_autocast_enabled(device) else h.dtype
    with torch.autocast(device, enabled=False):
        return _Unroll.apply(fed, room, h, *(tensor.to(dtype) for tensor in (x, graphs, feedback, query, *pools)))
