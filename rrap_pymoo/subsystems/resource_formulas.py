"""A problem's resource formulas, with each subsystem's constants filled in."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, check_number
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.formula import Formula, Function, Monotone

_NEAR_A_POLE = 0.1  # A share of the range of r.
_TOO_GREAT_TO_ADD = 1e200


class ResourceFormulas:
    """Works out what subsystems use. The resource is the last axis of every result."""

    def __init__(
        self,
        resources: Mapping[str, str | float | Callable[..., Any] | Monotone],
        constants: Mapping[str, Mapping[str, float]],
    ) -> None:
        names = list(dict.fromkeys(name for given in constants.values() for name in given))
        if clash := {"n", "r"} & set(names):
            raise InputError(f"A constant is named {clash.pop()!r}, as a decision is; rename it.")
        self.rules = [_rule(name, given, ["n", "r", *names]) for name, given in resources.items()]
        self.uses_r = np.array(["r" in rule.names for rule in self.rules], dtype=bool)
        self.subsystems, self.n_subsystems = list(constants), len(constants)
        self.constants = {
            name: np.array(
                [
                    check_number(f"The constant {name} of subsystem {subsystem!r}", given.get(name))
                    for subsystem, given in constants.items()
                ]
            )
            for name in names
            if any(name in rule.names for rule in self.rules)
        }

    def of_all(self, n: Floats, r: Floats) -> Floats:
        """Evaluate arrays whose last axis is the subsystem."""
        use = np.empty((len(self.rules), *n.shape))
        for index, rule in enumerate(self.rules):
            use[index] = rule({**self.constants, "n": n, "r": r})
        return use.transpose(*range(1, use.ndim), 0)

    def totals(self, resources: Sequence[int], n: Floats, r: Floats) -> Floats:
        """Return each design's whole use of some resources."""
        values, use = {**self.constants, "n": n, "r": r}, np.empty((len(resources), *n.shape))
        for row, index in enumerate(resources):
            use[row] = self.rules[index](values)
        return use.sum(axis=-1).T

    def at(self, subsystem: Ints, n: Floats, r: Floats) -> Floats:
        """Evaluate flat arrays, each entry for the subsystem that is named beside it."""
        if not all(isinstance(rule, Formula) for rule in self.rules):
            # A user's function may hold arrays of its own, one entry per subsystem.
            wide = (np.repeat(a[:, None], self.n_subsystems, axis=1) for a in (n, r))
            with np.errstate(all="ignore"):
                return self.of_all(*wide)[np.arange(len(n)), subsystem]
        values = self.values_at(subsystem, n, r)
        use = np.empty((len(n), len(self.rules)))
        for index, rule in enumerate(self.rules):
            use[:, index] = rule(values)
        return use

    def highest_r(self, name: str, counts: Floats, low: float, high: float) -> float:
        """Return `high`, or if some use is infinite there, the greatest `r` at which none is."""
        subsystem = np.full(len(counts), self.subsystems.index(name))

        def is_infinite(r: float, most: float = _TOO_GREAT_TO_ADD) -> bool:
            with np.errstate(all="ignore"):
                return bool((self.at(subsystem, counts, np.full(len(counts), r)) >= most).any())

        if not is_infinite(high, np.inf):
            return high
        # Just short of a pole, a use may be too great for a float. Further off, it is an error.
        finite, infinite = high - _NEAR_A_POLE * (high - low), high
        if is_infinite(finite):
            return high
        while finite < (middle := (finite + infinite) / 2) < infinite:
            finite, infinite = (finite, middle) if is_infinite(middle) else (middle, infinite)
        return finite

    def values_at(self, subsystem: Ints, n: Floats, r: Any) -> dict[str, Any]:
        return {name: each[subsystem] for name, each in self.constants.items()} | {"n": n, "r": r}


def _rule(name: str, given: object, variables: list[str]) -> Formula | Function:
    try:
        if isinstance(given, Monotone) or callable(given):
            return Function(given, variables)
        if not isinstance(given, str):
            given = f"{check_number('Its use per part', given, 0)!r} * n"
        return Formula(given, variables)
    except InputError as error:
        raise type(error)(f"Resource {name!r}: {error}") from None
