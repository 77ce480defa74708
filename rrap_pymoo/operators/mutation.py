"""Mutations that know about subsystems and counts."""

from typing import Any

import numpy as np
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem

from rrap_pymoo.errors import check_number
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.operators.space import (
    drawn,
    gene_groups,
    needs_allocation,
    span,
    whole_columns,
)


class MaxMinMutation(Mutation):
    """Redraws genes of a design's most and least reliable subsystems.

    Each of their genes is redrawn with probability `rate`, and at least one changes.
    `n_partial_eval` counts the designs whose subsystems it has looked at.
    """

    def __init__(self, *, rate: float = 0.2, prob: float = 1.0) -> None:
        super().__init__(prob=check_number("The mutation's prob", prob, 0, 1))
        self.rate = check_number("The mutation's rate", rate, 0, 1)
        self.n_partial_eval = 0

    def _do(self, problem: Problem, X: Floats, *, random_state: Any, **kwargs: Any) -> Floats:
        inner = needs_allocation("Max-Min mutation", problem)
        X = inner.canonical(X.astype(float))
        q, room = inner.subsystem_failure(X), span(inner)
        self.n_partial_eval += len(X)
        fixed = np.bincount(inner.gene_subsystem, room) == 0
        extremes = np.where(fixed, np.inf, q).argmin(axis=1), np.where(fixed, -1, q).argmax(axis=1)
        open_genes = np.any(
            [inner.gene_subsystem == chosen[:, None] for chosen in extremes], axis=0
        ) & (room > 0)
        redrawn = open_genes & (random_state.random(X.shape) < self.rate)
        mutants = np.where(redrawn, drawn(inner, len(X), random_state), X)
        rows = np.flatnonzero((mutants == X).all(axis=1) & open_genes.any(axis=1))
        gene = (random_state.random(X.shape) * open_genes)[rows].argmax(axis=1)
        # A step of 1 to `room` round a ring of `room + 1` values cannot land where it began.
        step = random_state.random(len(rows)) * room[gene]
        other = (X[rows, gene] - inner.xl[gene] + np.floor(step) + 1) % (room[gene] + 1)
        mutants[rows, gene] = inner.xl[gene] + np.where(inner.is_integer[gene], other, step)
        return mutants


class CountMoves(Mutation):
    """Adds a part, removes one, or moves one, within a subsystem or between two.

    It makes a further move with probability `again`, and now and then redraws a whole subsystem.
    Continuous genes get a little noise, of `noise` times their range at most.
    """

    def __init__(self, *, again: float = 0.4, noise: float = 0.2, prob: float = 1.0) -> None:
        super().__init__(prob=check_number("The mutation's prob", prob, 0, 1))
        self.again = check_number("again", again, 0, 0.99)
        self.noise = check_number("noise", noise, 0, 1)

    def _do(self, problem: Problem, X: Floats, *, random_state: Any, **kwargs: Any) -> Floats:
        random, whole, groups = random_state, whole_columns(problem), gene_groups(problem)
        size = self.noise * random.random((len(X), 1)) ** 3 * span(problem)
        X = X + ~whole * size * random.standard_normal(X.shape)
        rows = np.arange(len(X))
        while len(rows):
            kind, each = random.random(len(rows)), np.arange(len(rows))
            can_fall, can_rise = whole & (X[rows] > problem.xl), whole & (X[rows] < problem.xu)
            falls = (random.random(can_fall.shape) * can_fall).argmax(axis=1)
            can_rise[each, falls] &= kind < 0.2
            beside = (groups == groups[falls, None]) & (random.random((len(rows), 1)) < 0.4)
            rises = ((random.random(can_rise.shape) + beside) * can_rise).argmax(axis=1)
            X[rows, falls] -= can_fall[each, falls] & (kind > 0.2)
            X[rows, rises] += can_rise[each, rises] & (kind < 0.85)
            rows = rows[random.random(len(rows)) < self.again]
        redrawn = groups == random.integers(10 * (groups.max() + 1), size=(len(X), 1))
        return np.clip(np.where(redrawn, drawn(problem, len(X), random), X), problem.xl, problem.xu)
