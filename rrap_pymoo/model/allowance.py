"""The room for rounding that every limit and demand has, the same in every solver."""

ALLOWANCE = 1e-9
"""Relative, so that 0.1 + 0.2 fits in 0.3."""


def with_allowance(limit: float) -> float:
    return limit + ALLOWANCE * abs(limit)
