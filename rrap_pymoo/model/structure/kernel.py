"""The passes through a large diagram, compiled by numba. Importing this file loads numba."""

from typing import Any

from rrap_pymoo.model.compiling import compiled, despite_the_cache


@compiled
def _passes(
    starts: Any,
    up: Any,
    down: Any,
    q: Any,
    p: Any,
    terminals: Any,
    values: Any,
    reach: Any,
    total: Any,
    on_q: Any,
    on_p: Any,
) -> None:
    """Fill `total`, and the slopes unless they are empty, a few designs at a time."""
    levels, designs = q.shape
    size, lanes = values.shape
    for first in range(0, designs, lanes):
        width = min(lanes, designs - first)
        for j in range(width):
            values[0, j], values[1, j] = terminals[0, first + j], terminals[1, first + j]
        for level in range(levels):
            fails, works = q[level, first:], p[level, first:]
            for node in range(starts[level], starts[level + 1]):
                here, low, high = values[node], values[down[node]], values[up[node]]
                for j in range(width):
                    here[j] = fails[j] * low[j] + works[j] * high[j]
        for j in range(width):
            total[first + j] = values[size - 1, j]
        if not len(reach):
            continue
        for node in range(size):
            for j in range(width):
                reach[node, j] = node == size - 1
        for level in range(levels - 1, -1, -1):
            for side in range(2):
                targets = up if side else down
                chance = p[level, first:] if side else q[level, first:]
                slope = on_p[level, first:] if side else on_q[level, first:]
                for j in range(width):
                    slope[j] = 0.0
                for node in range(starts[level], starts[level + 1]):
                    here, value, onward = reach[node], values[targets[node]], reach[targets[node]]
                    for j in range(width):
                        slope[j] += here[j] * value[j]
                    for j in range(width):
                        onward[j] += here[j] * chance[j]


def passes(*arrays: Any) -> None:
    despite_the_cache(_passes, _passes, *arrays)
