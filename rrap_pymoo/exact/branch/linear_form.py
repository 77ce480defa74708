"""The objective and the limits as rows, with minorants that separate by subsystem."""

from dataclasses import dataclass

import numpy as np

from rrap_pymoo.exact.branch.cells import log_failure
from rrap_pymoo.exact.branch.products import sums_of
from rrap_pymoo.exact.tolerances import LEAST_DIVISOR, LEAST_FAILURE, LEAST_LOG, TINY
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import CERTAIN_HAZARD, Floats, failure_of, hazard_of
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.model.structure.compiled import Structure
from rrap_pymoo.problems.system import SystemProblem


@dataclass(frozen=True)
class Minorant:
    """`constant + Σ (on_log_q * ln q + on_log_p * ln(1 - q) + on_hazard * h)`.

    Arrays are (term or row, node[, subsystem]), and no factor is negative. The first two come
    from blocks, which only fail more as `q` rises. So past its peak, their sum is held level.
    """

    constant: Floats
    on_log_q: Floats
    on_log_p: Floats
    on_hazard: Floats

    def at(self, log_q: Floats, hazard: Floats) -> Floats:
        """Return the value at one point for each (node, subsystem)."""
        top_log_q, top_hazard = peak(self.on_log_q, self.on_log_p)
        each = self.on_log_q * np.minimum(log_q, top_log_q) + self.on_hazard * hazard
        return self.constant + (each - self.on_log_p * np.minimum(hazard, top_hazard)).sum(axis=-1)


def peak(on_log_q: Floats, on_log_p: Floats) -> tuple[Floats, Floats]:
    """Return `ln q` and `h` where a minorant's first two parts sum to the most."""
    q = on_log_q / np.maximum(on_log_q + on_log_p, LEAST_DIVISOR)
    return log_failure(q), hazard_of(q)


class LinearForm:
    """Row 0 is the objective, less any constant, and the rest are the limits."""

    def __init__(self, problem: SystemProblem) -> None:
        goal, measures = problem.goal, problem.goal.in_play
        names = [problem.resource_names[index] for index in problem.compared_resources()]
        self.on_use = np.array([[m.weights.get(name, 0.0) for name in names] for m in measures])
        self.terms: list[Structure] = [problem.structure]
        self.on_terms = np.array([[m.weights.get(FAILURE, 0.0)] for m in measures])
        if problem.risk and goal.rests_on("risk"):
            self.terms += problem.risk.trees
            on_modes = np.outer(
                [m.weights.get("risk", 0.0) for m in measures], problem.risk.weights
            )
            self.on_terms = np.hstack([self.on_terms, on_modes])
        # Failure alone is bounded as a hazard. In any other row, a term is bounded by a chord.
        self.is_failure = np.array([m.key == FAILURE for m in measures])
        self.on_chords = self.on_terms * ~self.is_failure[:, None]
        self._offset = measures[0].constant
        self._limits = [with_allowance(goal.ceilings[m.key]) - m.constant for m in measures[1:]]
        self._blocks = [
            [(np.array(block.subsystems), sums_of(block)) for block in term.blocks]
            for term in self.terms
        ]
        self.in_block = np.zeros(len(problem.subsystem_names), dtype=bool)
        for term, weights_on in zip(self.terms, self.on_terms.T, strict=True):
            for block in term.blocks if weights_on.any() else ():
                self.in_block[block.subsystems] = True

    def ceilings(self, cutoff: float) -> Floats:
        """Return what no row may exceed, with failure as a probability."""
        return np.array([cutoff - self._offset, *self._limits])

    def linear(self, ceilings: Floats) -> Floats:
        """Return ceilings with failure as a hazard."""
        hazards = np.where(ceilings < 1, hazard_of(np.clip(ceilings, 0, 1)), np.inf)
        return np.where(self.is_failure, hazards, ceilings)

    def objective(self, values: Floats, *, linear: bool) -> Floats:
        """Return the objective for values of row 0."""
        is_hazard = linear and self.is_failure[0]
        return failure_of(np.maximum(values, 0)) if is_hazard else values + self._offset

    def term_hazards(self, q: Floats) -> Floats:
        return np.column_stack([hazard_of(term.failure(q)) for term in self.terms])

    def term_minorants(self, reference: Floats, highest: Floats) -> Minorant:
        """Bound each term's hazard from below, exactly at the `reference` values of `ln q` and `h`.

        A block's failure probability is a sum of products. By Jensen's inequality, its logarithm
        is at least the mean of theirs, weighted by their shares at the reference.
        """
        log_q = np.maximum(reference[:, 0].T, LEAST_LOG + 100)
        hazard = np.minimum(reference[:, 1].T, 100.0)
        constant = np.zeros((len(self.terms), len(reference)))
        on_log_q, on_log_p, on_hazard = np.zeros((3, len(self.terms), *log_q.shape))
        for index, term in enumerate(self.terms):
            on_hazard[index, term.singles] = 1.0
            for members, sums in self._blocks[index]:
                failure, failed, working = sums(log_q, hazard)
                usable = failure > LEAST_FAILURE
                failure = np.where(usable, failure, 1.0)
                failed, working = failed / failure, working / failure
                # The hazard is convex in that logarithm. A tangent is best where the test is made.
                is_whole = index == 0 and len(term.blocks) == 1 and not len(term.singles)
                allowed = failure_of(highest[:, index]).clip(LEAST_FAILURE, 0.999)
                touch = np.where(is_whole & (allowed < 0.5), allowed, np.minimum(failure, allowed))
                slope = usable * touch / (1 - touch)
                at_reference = (failed * log_q[members] - working * hazard[members]).sum(axis=0)
                intercept = np.log(failure / touch) - at_reference
                constant[index] += slope * intercept - usable * np.log1p(-touch)
                on_log_q[index, members], on_log_p[index, members] = slope * failed, slope * working
        return Minorant(constant, *(on.swapaxes(1, 2) for on in (on_log_q, on_log_p, on_hazard)))

    def row_minorants(self, terms: Minorant, lowest: Floats, highest: Floats) -> Minorant:
        """Combine the terms. A probability is concave in its hazard, so it lies above its chord."""
        factors = (terms.on_log_q, terms.on_log_p, terms.on_hazard)
        if len(self.terms) == 1 and not self.on_chords.any():
            on_rows = self.on_terms[..., None]
            return Minorant(self.on_terms * terms.constant, *(on_rows * f for f in factors))
        intercept, slope = chords(lowest.T, highest.T)
        is_failure = self.is_failure[:, None, None]
        weights = self.on_terms[..., None] * np.where(is_failure, 1.0, slope)
        constant = weights * terms.constant + self.on_chords[..., None] * intercept
        return Minorant(
            constant.sum(axis=1), *(np.einsum("ktn,tnm->knm", weights, f) for f in factors)
        )


def chords(lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
    """Return the intercept and slope of a line below `1 - exp(-h)` on each range."""
    width = np.maximum(highest - lowest, TINY)
    # A hazard at its cap may stand for a larger sum, so only a level line is safe there.
    slope = np.exp(-lowest) * failure_of(width) / width * (highest < CERTAIN_HAZARD)
    return failure_of(lowest) - slope * lowest, slope
