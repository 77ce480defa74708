"""What a problem offers to engines and operators, which never ask for its class.

Each test is true when the problem has all the members that the offer needs. The class in its
signature is the one that documents those members.
"""

from typing import TypeGuard

from rrap_pymoo.problems.listed import ListedPartsProblem
from rrap_pymoo.problems.multistate.problem import MultiStateProblem
from rrap_pymoo.problems.redundancy import RedundancyProblem
from rrap_pymoo.problems.stochastic import StochasticProblem
from rrap_pymoo.problems.system import SystemProblem


def has_options(problem: object) -> TypeGuard[SystemProblem]:
    """Two-state subsystems in a structure. If it `is_discrete`, their options can be tabulated."""
    return _has(problem, "options structure risk subsystem_use compared_resources measures_of")


def has_draws(problem: object) -> TypeGuard[StochasticProblem]:
    """An option fails with another probability in each draw, so its mean proves nothing."""
    return has_options(problem) and _has(problem, "draws drawn_failures")


def has_demands(problem: object) -> TypeGuard[ListedPartsProblem]:
    """Some subsystems meet a demand, and may have too many mixes of capacities to tabulate."""
    return has_options(problem) and getattr(problem, "_has_demands", False)


def has_curve(problem: object) -> TypeGuard[ListedPartsProblem]:
    """An option fails with another probability at each level of demand, as it does in each draw."""
    return has_demands(problem) and len(problem._shares) > 1


def has_ranges(problem: object) -> TypeGuard[RedundancyProblem]:
    """Each subsystem is a count of like parts and a range of `r`, with formulas for its use."""
    members = "n_columns r_columns formulas k laws laws_at failure_at _hazard_in hazard_factor"
    return has_options(problem) and _has(problem, members)


def has_market(problem: object) -> TypeGuard[MultiStateProblem]:
    """Multi-state systems, whose slots buy their parts from suppliers."""
    return _has(problem, "market slots systems")


def _has(problem: object, members: str) -> bool:
    return all(hasattr(problem, name) for name in members.split())
