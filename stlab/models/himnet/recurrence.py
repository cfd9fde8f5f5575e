"""A graph GRU with blended weights, over all its time steps, with the backward pass written out.

Autograd would build a weight gradient at each step and add them up. In the decoder, which has a matrix per sample and
place, each of those is hundreds of megabytes. Here the steps write their inputs u_t and their gradients g_t side by
side, and sum_t u_t^T g_t is one product. The weights are blended once in each direction, and never kept.

A state is (group, row, hidden): the rows of a group share one matrix. An input u is [h, Ah, x].
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn.functional import embedding_bag, linear


class Pools:
    """A cell's two pools, each (k, in, out), and the memory that they are blended into.

    Calls of `unroll` that share this object share that memory, since fresh pages cost more than the blend itself.
    """

    def __init__(self, gate: Tensor, candidate: Tensor) -> None:
        device = gate.device.type  # products may be in half precision, but the state never is
        dtype = torch.get_autocast_dtype(device) if torch.is_autocast_enabled(device) else gate.dtype
        self.both = gate.to(dtype), candidate.to(dtype)
        self._room = [pool.new_empty(0) for pool in self.both]

    @cached_property
    def transposed(self) -> list[Tensor]:
        """Gradients go through the transposes. Those of the pools are small, and blend into those of the weights."""
        return [pool.detach().mT.contiguous() for pool in self.both]

    def blend(self, query: Tensor, pools: Sequence[Tensor]) -> list[Tensor]:
        """(group, k) and the pools or their transposes -> a matrix of each per group. It overwrites the last blend."""
        return [
            torch.mm(query, pool.flatten(1), out=room.resize_(len(query), pool[0].numel())).view(-1, *pool.shape[1:])
            for pool, room in zip(pools, self._room, strict=True)
        ]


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


def _by_step(x: Tensor, width: int) -> Tensor:
    """Room for (group, step, row, width). Single rows lie step by step, so that a bag can read them without a copy."""
    groups, steps, rows, _ = x.shape
    return x.new_empty(groups, steps, rows, width) if rows > 1 else x.new_empty(steps, groups, 1, width).transpose(0, 1)


def _steps(u: Tensor, *widths: int) -> Iterator[tuple[Tensor, ...]]:
    """For each step, views of u: the whole, and then its columns in parts of these widths."""
    return zip(*(part.unbind(1) for part in (u, *u.split(widths, dim=-1))), strict=True)


class _Unroll(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        fed: Sequence[bool],
        pools: Pools,
        h: Tensor,
        x: Tensor,
        graphs: Tensor,
        feedback: Tensor,
        query: Tensor,
        *both: Tensor,
    ) -> tuple[Tensor, ...]:
        d, f, (w_gate, w_candidate) = h.shape[2], x.shape[3], pools.blend(query, both)
        into_gate, into_candidate = _by_step(x, 2 * d + f), _by_step(x, 2 * d + f)
        into_gate[..., 2 * d :] = x
        states, gates, proposals = [h], [], []

        def spread(v: Tensor) -> Tensor:
            return torch.bmm(graphs, _by_place(v, graphs)).view_as(v)

        steps = zip(_steps(into_gate, d, d, f), _steps(into_candidate, d, d, f), fed, strict=True)
        for (u, u_own, u_spread, u_x), (v, v_own, v_spread, v_x), feeds in steps:
            u_own.copy_(h)
            u_spread.copy_(spread(h))
            if feeds:
                u_x += linear(u[..., : 2 * d], feedback)
            gates.append(_times(u, w_gate).to(h.dtype).sigmoid_())
            reset, update = gates[-1].chunk(2, dim=-1)
            v_own.copy_(kept := reset * h)
            v_spread.copy_(spread(kept))
            v_x.copy_(u_x)
            proposals.append(_times(v, w_candidate).to(h.dtype).tanh_())
            states.append(h := torch.lerp(proposals[-1], h, update))

        ctx.fed, ctx.pools = fed, pools
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(graphs, feedback, query, into_gate, into_candidate, *gates, *proposals, *states[:-1])
        return tuple(states[1:])

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, *d_states: Tensor | None) -> tuple[Tensor | None, ...]:
        graphs, feedback, query, into_gate, into_candidate, *kept = ctx.saved_tensors
        n, d, f = len(d_states), kept[-1].shape[2], len(feedback)
        gates, proposals, states = kept[:n], kept[n : 2 * n], kept[2 * n :]
        w_gate, w_candidate = weights = ctx.pools.blend(query, ctx.pools.transposed)
        d_gate, d_candidate, d_x = (_by_step(into_gate, width) for width in (2 * d, d, f))
        d_h, d_graphs, backwards = torch.zeros_like(states[0]), graphs.new_zeros(graphs.shape), graphs.mT

        def gather(d_own: Tensor, d_spread: Tensor, v: Tensor) -> Tensor:
            """The gradient of v, from those of v and Av as inputs."""
            d_spread = _by_place(d_spread, graphs)
            d_graphs.baddbmm_(d_spread, _by_place(v, graphs).mT)
            return torch.bmm(backwards, d_spread).view_as(v).to(v.dtype).add_(d_own)

        results = zip(_steps(d_gate, d, d), d_candidate.unbind(1), d_x.unbind(1), strict=True)
        steps = zip(results, states, gates, proposals, d_states, ctx.fed, strict=True)
        for ((g_gate, g_reset, g_update), g_candidate, g_x), h, gate, proposal, direct, feeds in reversed([*steps]):
            reset, update = gate.chunk(2, dim=-1)
            if direct is not None:
                d_h += direct
            passed = d_h * update
            d_proposal = d_h.sub_(passed)
            torch.ops.aten.tanh_backward.grad_input(d_proposal, proposal, grad_input=g_candidate)
            torch.mul(d_proposal.mul_(update), h - proposal, out=g_update)  # a sigmoid's slope is s (1 - s)
            d_own, d_spread, d_v_x = _times(g_candidate, w_candidate).split_with_sizes((d, d, f), dim=-1)
            d_through = gather(d_own, d_spread, product := reset * h).mul_(reset)
            torch.mul(d_through, h - product, out=g_reset)
            d_u = _times(g_gate, w_gate)
            d_own, d_spread, d_u_x = d_u.split_with_sizes((d, d, f), dim=-1)
            torch.add(d_u_x, d_v_x, out=g_x)
            if feeds:
                d_u.flatten(0, 1)[:, : 2 * d].addmm_(g_x.flatten(0, 1), feedback)
            d_h = gather(d_own, d_spread, h).add_(passed).add_(d_through)

        d_feedback = None
        if any(ctx.fed):
            d_fed, read = (v.transpose(0, 1) for v in (d_x * d_x.new_tensor(ctx.fed)[:, None, None], into_gate))
            d_feedback = d_fed.flatten(0, 2).T @ read.flatten(0, 2)[:, : 2 * d]
        d_query, d_pools = torch.zeros_like(query), []
        sides = zip(ctx.pools.transposed, weights, (into_gate, into_candidate), (d_gate, d_candidate), strict=True)
        for pool, weight, inputs, gradients in sides:
            d_weight = torch.bmm(gradients.flatten(1, 2).mT, inputs.flatten(1, 2), out=weight).flatten(1)
            d_query.addmm_(d_weight, pool.flatten(1).T)
            d_pools.append((d_weight.T @ query).view(*pool.shape[1:], -1).permute(2, 1, 0))  # tall beats wide
        return None, None, d_h, d_x, d_graphs, d_feedback, d_query, *d_pools


def first_state(x: Tensor, query: Tensor, pools: Pools) -> Tensor:
    """The state after one step from zero, for x (group, row, feature). Only the rows for x matter, and no reset."""
    d = pools.both[1].shape[2]
    rows = torch.cat([pools.both[0][:, 2 * d :, d:], pools.both[1][:, 2 * d :]], dim=-1)
    weights = torch.tensordot(query.to(rows.dtype), rows, dims=1)  # a CPU's autocast leaves tensordot alone
    update, proposal = (x @ weights).to(query.dtype).chunk(2, dim=-1)
    return (-update).sigmoid() * proposal.tanh()


def unroll(
    h: Tensor,
    x: Tensor,
    graphs: Tensor,
    query: Tensor,
    pools: Pools,
    feedback: Tensor | None = None,
    fed: Sequence[bool] = (),
) -> tuple[Tensor, ...]:
    """The state after each step, from the state `h` and the inputs x (group, step, row, feature).

    graphs: (graph, place, place), for a state that can be viewed as (graph, place, rest).
    query: (group, k). pools: with 2 hidden + feature rows.
    feedback: (feature, 2 hidden). At the steps where `fed` is True, this times [h, Ah] is added to x.
    """
    if feedback is None:
        feedback, fed = x.new_zeros(x.shape[3], 2 * h.shape[2]), [False] * x.shape[1]
    operands = (tensor.to(pools.both[0].dtype) for tensor in (x, graphs, feedback, query))
    with torch.autocast(x.device.type, enabled=False):
        return _Unroll.apply(fed, pools, h, *operands, *pools.both)
