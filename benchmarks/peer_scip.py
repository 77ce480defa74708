"""Our problems as MINLPs for SCIP.

Each subsystem has an integer n, a real r, and q = exp(n ln(1 - r)), with the problem's own
resource formulas. The objective is in failure probabilities and is scaled to about 1, since SCIP's
tolerances are absolute. It is asked for our gap of 1e-6, on one thread.
"""

import math
import operator
from typing import Any

import numpy as np
import pyscipopt as scip

from rrap_pymoo.model.formula import OPERATIONS, evaluate

_SYMBOLIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "exp": scip.exp,
    "ln": scip.log,
}
_SCALE = 1e4


def _apply(name: str, *operands: Any) -> Any:
    if all(isinstance(operand, float) for operand in operands):
        return float(OPERATIONS[name](*operands))
    return _SYMBOLIC[name](*operands)


def _failure(structure: Any, q: list[Any]) -> Any:
    pieces = [q[index] for index in structure.singles]
    for block in structure.blocks:
        values: list[Any] = [0.0, 1.0]
        for level in block.levels:
            own = q[level.subsystem]
            values += [
                own * values[d] + (1 - own) * values[u]
                for u, d in zip(level.up, level.down, strict=True)
            ]
        pieces.append(values[-1])
    if len(pieces) == 1:
        return pieces[0]
    if len(pieces) <= 5:
        return 1 - math.prod(1 - piece for piece in pieces)
    # A long product would be multiplied out into thousands of terms.
    return 1 - scip.exp(sum(scip.log(1 - piece) for piece in pieces))


def design_and_bound(problem: Any, seconds: float) -> tuple[Any, float]:
    model = scip.Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": 1e-6, "numerics/feastol": 1e-8})
    genes = [
        model.addVar(vtype="C" if g.kind == "real" else "I", lb=g.low, ub=g.high)
        for g in problem.genes
    ]
    n, r = genes[::2], genes[1::2]
    q = [model.addVar(lb=0, ub=1 - low) for low in problem.xl[1::2]]
    for failing, count, reliability in zip(q, n, r, strict=True):
        model.addCons(_SCALE * (failing - scip.exp(count * scip.log(1 - reliability))) == 0)
    for name, rule in zip(problem.resource_names, problem.formulas.rules, strict=True):
        constants = [
            {key: float(column[i]) for key, column in problem.formulas.constants.items()}
            for i in range(len(n))
        ]
        uses = (
            evaluate(rule.root, figures | {"n": n[i], "r": r[i]}, _apply)
            for i, figures in enumerate(constants)
        )
        model.addCons(sum(uses) <= problem.limits[name])
    offset, loss = 0.0, _failure(problem.structure, q)
    if problem.risk:
        offset, per_failure, per_risk = problem.z_weights()
        modes = zip(problem.risk.weights.tolist(), problem.risk.trees, strict=True)
        loss = per_failure * loss + sum(
            per_risk * weight * _failure(tree, q) for weight, tree in modes
        )
    objective = model.addVar(lb=0)
    model.addCons(objective >= _SCALE * loss)
    model.setObjective(objective)
    model.optimize()
    x = np.array([model.getVal(gene) for gene in genes]) if model.getNSols() else None
    return x, model.getDualbound() / _SCALE + offset
