"""The figures by which runs of different algorithms are compared."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import moocore
import numpy as np

from rrap_pymoo.model.arrays import Floats, mpi
from rrap_pymoo.model.measures import FAILURE
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.answers import Front, Solution
from rrap_pymoo.results.layout import Records

REFERENCE_POINT = 1.1
"""For hypervolume, in each objective scaled so that the reference front spans 0 to 1."""

AVERAGES = ("best", "median", "mean", "worst")
_HIT_IF_CONTINUOUS, _HIT_IF_DISCRETE = 1e-4, 1e-9


def of_solutions(
    problem: AllocationProblem, reference: Solution, runs: Mapping[str, Sequence[Solution]]
) -> Records:
    values = {
        label: np.array([np.inf if run.objective is None else run.objective for run in answers])
        for label, answers in runs.items()
    }
    records = _statistics(runs, values, 1.0)
    if reference.objective is None:
        return records
    tolerance = _HIT_IF_DISCRETE if problem.is_discrete else _HIT_IF_CONTINUOUS
    is_failure = problem.goal.objectives == (FAILURE,)
    for record, found in zip(records, values.values(), strict=True):
        distances = (found - reference.objective) / (abs(reference.objective) or 1.0)
        record["hit_rate"] = float(np.mean(distances <= tolerance))
        record["distance"] = float(np.median(distances))
        record["mpi"] = None
        if is_failure:
            failures = {key: record[key] for key in AVERAGES if np.isfinite(record[key])}
            if "median" in failures:
                record["mpi"] = mpi(reference.objective, failures["median"])
            for key in AVERAGES:
                record[f"{key}_{problem.dependability}"] = (
                    1 - failures[key] if key in failures else None
                )
    return records


def of_fronts(reference: Front, runs: Mapping[str, Sequence[Front]]) -> Records:
    known = np.array(reference.F)
    scores = {
        label: np.array([front_quality(np.array(front.F), known) for front in fronts])
        for label, fronts in runs.items()
    }
    records = _statistics(runs, {label: both[:, 0] for label, both in scores.items()}, -1.0)
    return [
        record | {"igd": float(np.median(both[:, 1]))}
        for record, both in zip(records, scores.values(), strict=True)
    ]


def front_quality(F: Floats, reference: Floats) -> tuple[float, float]:
    """Return a front's share of the reference front's hypervolume, and its IGD."""
    if not len(F):
        return 0.0, np.inf
    low, spread = reference.min(axis=0), np.ptp(reference, axis=0)
    # Where the reference has no spread, distances are relative to its value.
    unit = np.where(spread > 0, spread, np.abs(low) + (low == 0))
    F, reference = ((points - low) / unit for points in (F, reference))
    corner = np.full(F.shape[1], REFERENCE_POINT)
    share = moocore.hypervolume(F, ref=corner) / moocore.hypervolume(reference, ref=corner)
    return float(share), float(moocore.igd(F, ref=reference))


def _statistics(
    runs: Mapping[str, Sequence[Any]], values: Mapping[str, Floats], sign: float
) -> Records:
    """`sign` is 1 where less is better, and -1 where more is."""
    from scipy.stats import mannwhitneyu

    leader = min(values, key=lambda label: float(np.median(sign * values[label])))
    with warnings.catch_warnings(action="ignore"):  # Runs may all be equal, or have no design.
        tests = {
            label: np.nan_to_num(mannwhitneyu(found, values[leader]).pvalue, nan=1.0)
            for label, found in values.items()
            if label != leader
        }
        order = sorted(tests, key=tests.__getitem__)
        holm = np.maximum.accumulate(
            [min(1.0, tests[label] * (len(order) - i)) for i, label in enumerate(order)]
        )
        p_values = dict(zip(order, holm.tolist(), strict=True))
        return [
            {
                "algorithm": label,
                "runs": len(found),
                "feasible_runs": sum(run.status in ("optimal", "feasible") for run in runs[label]),
                "best": float(sign * np.min(sign * found)),
                "median": float(np.median(found)),
                "mean": float(np.mean(found)),
                "worst": float(sign * np.max(sign * found)),
                "deviation": float(np.std(found, ddof=len(found) > 1)),
                "p_value": p_values.get(label),
                "n_eval": round(float(np.mean([run.n_eval for run in runs[label]]))),
                "n_partial_eval": round(
                    float(np.mean([run.n_partial_eval for run in runs[label]]))
                ),
                "seconds": float(np.mean([run.seconds for run in runs[label]])),
                "values": found.tolist(),
            }
            for label, found in values.items()
        ]
