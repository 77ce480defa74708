"""A series of active parts as a plain integer programme, for scipy's HiGHS."""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import optimize, sparse


def design_and_bound(problem: Any, seconds: float, gap: float) -> tuple[Any, float]:
    """Take one mix of parts for each subsystem, for the least sum of hazards."""
    names = list(problem.limits)
    mixes, hazards, uses = [], [], []
    for subsystem in problem.subsystems:
        types = range(len(subsystem.parts))
        counts = np.array(
            [
                np.bincount(mix, minlength=len(types))
                for count in range(1, subsystem.max + 1)
                for mix in combinations_with_replacement(types, count)
            ]
        )
        q = np.array([1 - part.reliability for part in subsystem.parts])
        mixes.append(counts)
        hazards.append(-np.log1p(-np.prod(q**counts, axis=1)))
        uses.append(counts @ [[part.uses[name] for name in names] for part in subsystem.parts])
    owner = np.repeat(np.arange(len(mixes)), [len(counts) for counts in mixes])
    one_each = sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
    # Its tolerances are absolute, and hazards are small.
    scale = 1e6
    found = optimize.milp(
        scale * np.concatenate(hazards),
        integrality=1,
        bounds=(0, 1),
        constraints=[
            optimize.LinearConstraint(np.vstack(uses).T, ub=list(problem.limits.values())),
            optimize.LinearConstraint(one_each, 1, 1),
        ],
        options={"time_limit": seconds, "mip_rel_gap": gap},
    )
    if found.x is None:
        return None, 0.0
    return np.vstack(mixes)[found.x > 0.5].ravel(), float(-np.expm1(-found.mip_dual_bound / scale))
