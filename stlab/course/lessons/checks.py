"""Checking a student's answer on an exercise sheet."""

import torch


def expect(answer: object, expected: object, advice: str, *, tolerance: float = 1e-4) -> None:
    """Assert that a number or tensor is close to `expected`.

    If it is not, say how it differs, and give `advice`.
    """
    try:
        got = torch.as_tensor(answer, dtype=torch.float64).detach()
    except (TypeError, ValueError, RuntimeError):
        problem = f"The answer should be a number or a tensor, not {type(answer).__name__}."
        if answer is None:
            problem += " Did you forget to return it?"
        raise AssertionError(problem) from None

    want = torch.as_tensor(expected, dtype=torch.float64).detach()
    if got.shape != want.shape:
        raise AssertionError(
            f"The answer has shape {tuple(got.shape)}, and it should have {tuple(want.shape)}."
        )
    wrong = ~torch.isclose(got, want, rtol=tolerance, atol=tolerance)
    if wrong.any():
        first = tuple(wrong.nonzero()[0].tolist())
        where = f" at {list(first)}" if first else ""
        raise AssertionError(
            f"The answer is {got[first]:.5g}{where}, and it should be {want[first]:.5g}. {advice}"
        )
