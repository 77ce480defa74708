"""What is legal in a problem, but is seldom meant."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from rrap_pymoo.errors import listing
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.model.structure.expression import Gate, Node, names_in, nodes_in

_HOPELESS_HAZARD = -np.log(0.01)
_MOST_NAMED = 5


def slips(problem: Any) -> Iterator[str]:
    goal = problem.goal
    if FAILURE in goal.ceilings and goal.objectives == (FAILURE,):
        resource = "cost" if "cost" in problem.resource_names else "RESOURCE"
        yield (
            "There is a target but nothing to minimise, so the best design is that of greatest "
            f"{problem.dependability}, however far past the target. For the leanest that meets "
            f"it, add --minimize {resource}."
        )
    yield from _unlikely_parts(problem)
    if structure := getattr(problem, "structure", None):
        yield from _repeated_blocks(structure.tree)


def _unlikely_parts(problem: Any) -> Iterator[str]:
    slow, hopeless, fields = [], [], dict[str, None]()
    for model in getattr(problem, "models", ()):
        parts, hazards = getattr(model.spec, "parts", ()), None
        for index, part in enumerate(parts):
            name = repr(part.name if part.name == model.name else f"{model.name}: {part.name}")
            if part.is_repaired:
                rate, repair_rate = part.rate, 1 / part.mttr if part.mttr else part.repair_rate
                if rate is not None and repair_rate and rate.mode > repair_rate:
                    slow.append(name)
            elif part.distribution is None and problem.dependability == "reliability":
                hazards = model.hazards if hazards is None else hazards
                if hazards[index] > _HOPELESS_HAZARD:
                    hopeless.append(name)
                    is_chance = part.reliability is not None or part.unreliability is not None
                    fields[_DOUBTS[0 if is_chance else 1 if part.failure_rate else 2]] = None
    if slow:
        yield (
            f"The MTTR is above the MTBF for {_some(slow)}, so such a part is down more than it "
            "is up. Check that the two are not swapped, and their units."
        )
    if hopeless:
        yield (
            f"Fewer than 1 in 100 of {_some(hopeless)} would survive the mission. "
            + " ".join(fields)
        )


_DOUBTS = (
    "Check that reliability and unreliability are not swapped, and any percentages.",
    "The failure_rate is probably in another unit than mission_time, such as FIT or per million "
    'hours; say so in its heading, as in "failure_rate (FIT)".',
    "Check that the life and mission_time are in the units meant, as in mission_time=8760h.",
)


def _repeated_blocks(tree: Node) -> Iterator[str]:
    """Name what stands twice under one gate. Blocks are alike if their gates and names are."""
    numbers: dict[Any, int] = {}
    of_gate: dict[int, int] = {}
    said = 0
    for gate in (node for node in nodes_in(tree) if isinstance(node, Gate)):
        children = [
            of_gate.get(id(child)) or (child if isinstance(child, str) else -id(child))
            for child in gate.children
        ]
        form = gate.k, tuple(sorted(children, key=str))
        of_gate[id(gate)] = numbers.setdefault(form, len(numbers) + 1)
        if len(set(children)) < len(children) and (said := said + 1) <= _MOST_NAMED:
            at = children.index(Counter(children).most_common(1)[0][0])
            names = list(dict.fromkeys(names_in(gate.children[at])))
            yield (
                f"The block of {_some([repr(name) for name in names])} stands more than once under "
                "one gate. A name is always the same equipment, so the repeat adds no redundancy. "
                f"For two sites or trains, give each its own subsystems, such as {names[0]}_a and "
                f"{names[0]}_b."
            )


def _some(names: list[str]) -> str:
    extra = len(names) - _MOST_NAMED
    return listing(names[:_MOST_NAMED]) + (f" and {extra} more" if extra > 0 else "")
