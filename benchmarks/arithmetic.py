"""How much of the machine's matrix-product rate a training step reaches, and where the rest of its time goes."""

import timeit
from collections import Counter
from collections.abc import Callable
from typing import Any

import torch
from torch.utils._python_dispatch import TorchDispatchMode

PRODUCTS = ("mm", "bmm", "addmm", "baddbmm")
THIN = "products with a single row or column"


class _Operations(TorchDispatchMode):
    """Counts the floating-point operations of dense products. torch's own counter misses those made in place."""

    count = 0

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if func.overloadpacket.__name__.rstrip("_") in PRODUCTS and not args[-2].is_sparse:
            self.count += 2 * args[-2].numel() * args[-1].shape[-1]
        elif func.overloadpacket.__name__.startswith("_embedding_bag"):  # HimNet's single rows
            self.count += 2 * args[0].numel()
        return func(*args, **kwargs or {})


def _kind(name: str, shapes: list[list[int]]) -> str:
    if "embedding_bag" in name:
        return THIN
    if name.removeprefix("aten::").rstrip("_") in PRODUCTS:
        return THIN if any(1 in s[-2:] for s in shapes[:3]) else "other products"
    return "elementwise work and copies" if name.startswith("aten::") else "Python and autograd"


def report(step: Callable[[], None], seconds: float) -> str:
    square = torch.randn(2048, 2048)
    peak = 2 * 2048**3 / min(timeit.repeat(lambda: square @ square, number=1, repeat=5))
    operations, times = _Operations(), Counter[str]()
    with operations:
        step()
    with torch.profiler.profile(record_shapes=True) as profile:
        step()
    for event in profile.key_averages(group_by_input_shape=True):
        times[_kind(event.key, event.input_shapes)] += event.self_cpu_time_total
    shares = ", ".join(f"{kind} {time / times.total():.0%}" for kind, time in times.most_common())
    rate = f"{operations.count / seconds / peak:.0%} of the {peak / 1e9:.0f} GFLOP/s of one large product"
    return f"The fast form does {operations.count / 1e9:.0f} GFLOP of products, at {rate}.\nIts time: {shares}."
