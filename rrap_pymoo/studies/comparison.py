"""Many algorithms over many seeds, at an equal budget."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from pymoo.core.algorithm import Algorithm

from rrap_pymoo.algorithms.parallel import Workers, seeds_from
from rrap_pymoo.errors import check_names, check_whole
from rrap_pymoo.model.arrays import Floats, mpi
from rrap_pymoo.model.dominance import undominated
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.results.answers import Front, Solution
from rrap_pymoo.results.layout import Records, Tables, without
from rrap_pymoo.studies.batch import Progress, Study, finished_runs, said_of
from rrap_pymoo.studies.runs import (
    AlgorithmLike,
    as_algorithm,
    checked_problem,
    find_front,
    run_seeded,
    solve,
)

REFERENCE_POINT = 1.1
"""For hypervolume, in each objective scaled so that the reference front spans 0 to 1."""

_HIT_IF_CONTINUOUS, _HIT_IF_DISCRETE = 1e-4, 1e-9


@dataclass(frozen=True, kw_only=True)
class Comparison(Study):
    """`runs` holds each algorithm's answers, `summary` its figures, and `reference` auto's answer.

    For one objective, `best`, `median`, `worst` and `deviation` are of the objective. `distance`
    is the median's relative distance from the reference, `hit_rate` the share of runs within
    0.01% of it (or equal, if the problem is discrete), and `mpi` the reference's improvement on
    the median run. For a front they are of the hypervolume, as a share of the reference front's,
    with the median `igd`. `p_value` is the Mann-Whitney test against the best median, with
    Holm's correction.
    """

    evals: int
    label: str
    reference: Solution | Front
    runs: dict[str, tuple[Any, ...]]
    summary: Records

    def tables(self) -> Tables:
        return {self.label.capitalize(): [without(record, "values") for record in self.summary]}

    def _summary(self) -> str:
        if self.reference.status == "infeasible":
            return self.reference.message.removesuffix(self._caveat).strip()
        is_proved = self.reference.status == "optimal"
        value = getattr(self.reference, "objective", None)
        reference = "the proved optimum" if is_proved else "the best found, which is not proved"
        return f"{self.evals:,} evaluations a run. The reference is {reference}" + (
            "." if value is None else f", {value:.9g}."
        )

    def _findings(self) -> dict[str, Any]:
        value = getattr(self.reference, "objective", None)
        return {
            "evals": self.evals,
            "measure": self.label,
            "reference": {"status": self.reference.status, "objective": value},
            "algorithms": self.summary,
        }


def compare(
    problem: AllocationProblem,
    algorithms: Sequence[AlgorithmLike] | Mapping[str, AlgorithmLike],
    *,
    runs: int = 30,
    evals: int = 20_000,
    seed: int | None = 1,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run each algorithm with the same seeds and budget, and set the results beside the optimum.

    `algorithms` are names, recipes or objects, or a dict of them by label. The other parameters
    are those of `sweep`.
    """
    if not isinstance(algorithms, Mapping):
        given = algorithms.split(",") if isinstance(algorithms, str) else algorithms
        algorithms = dict(zip(check_names("algorithm", map(_label, given)), given, strict=True))
    built = {label: as_algorithm(own) for label, own in algorithms.items()}
    for algorithm in built.values():
        as_algorithm(algorithm).setup(
            checked_problem(problem)
        )  # So that a mismatch shows before any run.
    evals, workers = check_whole("evals", evals, 1), Workers(jobs, scheduler)
    seeds = seeds_from(seed, check_whole("runs", runs, 1))
    find: Any = solve if problem.n_obj == 1 else find_front
    reference = find(problem, seed=seeds[0], time_limit=time_limit)
    if reference._interrupted:
        raise KeyboardInterrupt
    tasks = [(problem, algorithm, own) for own in seeds for algorithm in built.values()]
    answers = finished_runs(
        partial(run_seeded, find, evals=evals, time_limit=time_limit), tasks, workers, progress
    )
    by_label = {label: tuple(answers[index :: len(built)]) for index, label in enumerate(built)}
    by_label = {label: own for label, own in by_label.items() if own}
    if problem.n_obj == 1 and reference.status != "optimal":
        found = [answer for answer in [reference, *answers] if answer.design]
        reference = min(found, key=lambda answer: answer.objective, default=reference)
    summary = (
        _of_solutions(problem, reference, by_label)
        if problem.n_obj == 1
        else _of_fronts(reference, by_label)
    )
    return Comparison(
        problem=problem.title,
        seed=seed,
        interrupted=len(answers) < len(tasks),
        **said_of(problem),
        evals=evals,
        label=problem.objective_labels[0] if problem.n_obj == 1 else "hypervolume",
        reference=reference,
        runs=by_label,
        summary=summary,
    )


def _label(algorithm: AlgorithmLike) -> str:
    if isinstance(algorithm, Algorithm):
        return getattr(algorithm, "name", type(algorithm).__name__)
    return Path(algorithm).stem


def _of_solutions(
    problem: AllocationProblem, reference: Solution, runs: Mapping[str, Sequence[Solution]]
) -> Records:
    values = {
        label: np.array([np.inf if s.objective is None else s.objective for s in own])
        for label, own in runs.items()
    }
    records = _statistics(runs, values, 1.0)
    if reference.design is None or reference.objective is None:
        return records
    tolerance = _HIT_IF_DISCRETE if problem.is_discrete else _HIT_IF_CONTINUOUS
    for record, (label, own) in zip(records, runs.items(), strict=True):
        distances = (values[label] - reference.objective) / (abs(reference.objective) or 1.0)
        failure = float(np.median([s.design.failure if s.design else 1.0 for s in own]))
        record["hit_rate"] = float(np.mean(distances <= tolerance))
        record["distance"] = float(np.median(distances))
        record["mpi"] = mpi(reference.design.failure, failure)
    return records


def _of_fronts(reference: Front, runs: Mapping[str, Sequence[Front]]) -> Records:
    fronts = [reference, *(front for own in runs.values() for front in own)]
    known = np.array([point for front in fronts for point in front.F]).reshape(
        -1, len(reference.labels)
    )
    known = known[undominated(known)]
    scores = {
        label: np.array([front_quality(np.array(f.F), known) for f in own])
        for label, own in runs.items()
    }
    records = _statistics(runs, {label: own[:, 0] for label, own in scores.items()}, -1.0)
    return [
        record | {"igd": float(np.median(own[:, 1]))}
        for record, own in zip(records, scores.values(), strict=True)
    ]


def front_quality(F: Floats, reference: Floats) -> tuple[float, float]:
    """Return a front's share of the reference front's hypervolume, and its IGD."""
    if not len(F):
        return 0.0, np.inf
    low, spread = reference.min(axis=0), np.ptp(reference, axis=0)
    F, reference = ((own - low) / np.where(spread > 0, spread, 1.0) for own in (F, reference))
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
            label: np.nan_to_num(mannwhitneyu(own, values[leader]).pvalue, nan=1.0)
            for label, own in values.items()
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
                "runs": len(own),
                "best": float(sign * np.min(sign * own)),
                "median": float(np.median(own)),
                "worst": float(sign * np.max(sign * own)),
                "deviation": float(np.std(own, ddof=len(own) > 1)),
                "p_value": p_values.get(label),
                "n_eval": round(float(np.mean([run.n_eval for run in runs[label]]))),
                "n_partial_eval": round(
                    float(np.mean([run.n_partial_eval for run in runs[label]]))
                ),
                "seconds": float(np.mean([run.seconds for run in runs[label]])),
                "values": own.tolist(),
            }
            for label, own in values.items()
        ]
