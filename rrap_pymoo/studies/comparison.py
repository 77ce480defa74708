"""Many algorithms over many seeds, at an equal budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from rrap_pymoo.algorithms.exact import Auto
from rrap_pymoo.algorithms.parallel import Scheduler, Workers, seeds_from
from rrap_pymoo.errors import InputError, check_names, check_whole, listing
from rrap_pymoo.model.dominance import distinct_front
from rrap_pymoo.problems.base import AllocationProblem
from rrap_pymoo.problems.wrappers import is_relaxed, unwrapped
from rrap_pymoo.results.answers import Front, Solution
from rrap_pymoo.results.layout import Records, Tables, format_dependability, without
from rrap_pymoo.results.wording import label as in_words
from rrap_pymoo.studies.batch import Progress, Study, finished_runs, said_of
from rrap_pymoo.studies.runs import (
    AlgorithmLike,
    as_algorithm,
    checked_problem,
    find_front,
    run_seeded,
    solve,
)
from rrap_pymoo.studies.scores import AVERAGES, of_fronts, of_solutions

_DEPENDABILITIES = ("reliability", "availability")


@dataclass(frozen=True, kw_only=True)
class Comparison(Study):
    """`runs` holds each algorithm's answers, and `summary` its figures.

    `reference` is the best of auto's answer and all the runs, or the front of them all.

    For one objective, `best`, `median`, `mean`, `worst` and `deviation` are of the objective.
    `distance` is the median's relative distance from the reference, and `hit_rate` the share of
    runs within 0.01% of it (or equal, if the problem is discrete). If the objective is a failure
    probability, `mpi` is the reference's improvement on the median run. For a front they are of
    the hypervolume, as a share of the reference front's, with the median `igd`. `p_value` is the
    Mann-Whitney test against the best median, with Holm's correction.
    """

    evals: int
    label: str
    reference: Solution | Front
    runs: dict[str, tuple[Any, ...]]
    summary: Records
    _origin: str = ""

    def to_records(self) -> Records:
        return [without(record, "values") for record in self.summary]

    def tables(self) -> Tables:
        hidden = ["values", *(f"{key}_{name}" for key in AVERAGES for name in _DEPENDABILITIES)]
        if all(record.get("mpi") is None for record in self.summary):
            hidden.append("mpi")
        if all(record["feasible_runs"] == record["runs"] for record in self.summary):
            hidden.append("feasible_runs")
        tables = {in_words(self.label): [without(record, *hidden) for record in self.summary]}
        for name in _DEPENDABILITIES:
            if f"best_{name}" in self.summary[0]:
                tables[name.capitalize()] = list(map(_complements, self.summary))
        if isinstance(self.reference, Solution) and (best := self._best_runs()):
            tables["Each algorithm's best run"] = best
        return tables

    def _best_runs(self) -> Records:
        records = []
        for record in self.summary:
            run = self.runs[record["algorithm"]][int(np.argmin(record["values"]))]
            if run.design:
                totals = without(run.design.totals(), "algorithm", "seed")
                records.append({"algorithm": record["algorithm"], "seed": run.seed} | totals)
        return records

    def _summary(self) -> str:
        if self.reference.status == "infeasible":
            return self.reference.message.removesuffix(self._caveat).strip()
        return " ".join([f"{self.evals:,} evaluations a run.", self._origin, *self._warnings()])

    def _warnings(self) -> list[str]:
        warnings = []
        runs = [run for answers in self.runs.values() for run in answers]
        if late := sum("The time limit of" in run.message for run in runs):
            warnings.append(
                f"The time limit stopped {late:,} of the {len(runs):,} runs, so these figures "
                "depend on the machine; raise it."
            )
        most = {label: max(run.n_eval for run in answers) for label, answers in self.runs.items()}
        if over := [f"{label} up to {n:,}" for label, n in most.items() if n > self.evals]:
            warnings.append(f"The budgets are unequal, since some spent more: {listing(over)}.")
        has_points = isinstance(self.reference, Front) and any(run.F for run in runs)
        if has_points and not any(record["best"] for record in self.summary):
            warnings.append(
                "Every hypervolume is 0, since no run came near the reference front, so it ranks "
                "nothing; read igd, or give more evaluations."
            )
        return warnings

    def _findings(self) -> dict[str, Any]:
        head = {"objective": getattr(self.reference, "objective", None), "origin": self._origin}
        return {
            "evals": self.evals,
            "measure": self.label,
            "warnings": self._warnings(),
            "reference": _stored(self.reference) | head,
            "algorithms": self.summary,
            "runs": [
                _stored(run) | {"algorithm": label}
                for label, answers in self.runs.items()
                for run in answers
            ],
        }


def _complements(record: Mapping[str, Any]) -> dict[str, Any]:
    return {"algorithm": record["algorithm"]} | {
        key: format_dependability(record[key]) if np.isfinite(record[key]) else None
        for key in AVERAGES
    }


def _stored(answer: Solution | Front) -> dict[str, Any]:
    """A run's design is kept whole. Of a front, which has hundreds, the objectives are kept."""
    if isinstance(answer, Solution):
        return without(answer.to_dict(), "format", "problem") | {"objective": answer.objective}
    head = without(replace(answer, points=()).to_dict(), "format", "problem", "points")
    return head | {"labels": list(answer.labels), "F": [list(point) for point in answer.F]}


def compare(
    problem: AllocationProblem,
    algorithms: Sequence[AlgorithmLike] | Mapping[str, AlgorithmLike],
    *,
    runs: int = 30,
    evals: int = 20_000,
    seed: int | None = 1,
    time_limit: float | None = None,
    reference_work: int = 60_000,
    jobs: int = 1,
    scheduler: Scheduler = None,
    progress: Progress | None = None,
) -> Comparison:
    """Run each algorithm with the same seeds and budget, and set the results beside the optimum.

    The parameters not listed here are those of `sweep`.

    Parameters
    ----------
    algorithms
        Names, classes, objects or recipes (as paths or dicts), or a dict of them by label.
    time_limit
        For each run. It does not apply to the reference.
    reference_work
        The most work that `auto` spends on the reference, in steps of about a millisecond. They
        are counted and not timed, so the reference does not depend on the machine's speed.
    """
    built = _labelled(algorithms)
    for algorithm in built.values():  # So that a mismatch shows before any run.
        as_algorithm(algorithm).setup(checked_problem(problem))
    evals, workers = check_whole("evals", evals, 1), Workers(jobs, scheduler)
    seeds = seeds_from(seed, check_whole("runs", runs, 1))
    # A wrapper steers the runs, but their answers are judged as the problem's.
    searched, problem = problem, unwrapped(problem) if is_relaxed(problem) else problem
    find: Any = solve if problem.n_obj == 1 else find_front
    auto = Auto(time_limit=np.inf)
    auto._work = check_whole("reference_work", reference_work, 1)
    reference = find(problem, auto, seed=seeds[0])
    if reference._interrupted:
        raise KeyboardInterrupt
    tasks = [(searched, algorithm, each) for each in seeds for algorithm in built.values()]
    answers = finished_runs(
        partial(run_seeded, find, evals=evals, time_limit=time_limit), tasks, workers, progress
    )
    by_label = {label: tuple(answers[index :: len(built)]) for index, label in enumerate(built)}
    by_label = {label: found for label, found in by_label.items() if found}
    ran_out = " Auto's budget of work ran out; a larger reference_work may improve it." * (
        "units of work" in reference.message
    )
    if problem.n_obj == 1:
        reference, origin = _best_of(reference, by_label)
        summary = of_solutions(problem, reference, by_label)
    else:
        reference, origin = _joined(reference, answers)
        summary = of_fronts(reference, by_label)
    return Comparison(
        problem=problem.title,
        seed=seed,
        interrupted=len(answers) < len(tasks),
        **said_of(problem),
        _origin=origin + ran_out,
        evals=evals,
        label=problem.objective_labels[0] if problem.n_obj == 1 else "hypervolume",
        reference=reference,
        runs=by_label,
        summary=summary,
    )


def _labelled(algorithms: Any) -> dict[str, Algorithm]:
    if isinstance(algorithms, Mapping):
        labels = check_names("algorithm", map(str, algorithms))
        return dict(zip(labels, map(as_algorithm, algorithms.values()), strict=True))
    if isinstance(algorithms, str):
        algorithms = algorithms.split(",")
    given = [algorithms] if isinstance(algorithms, Algorithm | type | PathLike) else [*algorithms]
    built = list(map(as_algorithm, given))
    short = list(map(_label, given))
    # The recipe ica.toml may be set beside ica itself, or beside another folder's ica.toml.
    names = [
        str(algorithm)
        if short.count(label) > 1 and isinstance(algorithm, str | PathLike)
        else label
        for algorithm, label in zip(given, short, strict=True)
    ]
    try:
        return dict(zip(check_names("algorithm", names), built, strict=True))
    except InputError as error:
        hint = " In Python, a dict gives each its own label." * bool(given)
        raise InputError(f"{error}{hint}") from None


def _label(algorithm: AlgorithmLike) -> str:
    if isinstance(algorithm, Algorithm):
        return getattr(algorithm, "name", type(algorithm).__name__)
    if isinstance(algorithm, type):
        return vars(algorithm).get("name") or algorithm.__name__
    return algorithm["name"] if isinstance(algorithm, Mapping) else Path(algorithm).stem


def _best_of(auto: Solution, runs: Mapping[str, Sequence[Solution]]) -> tuple[Solution, str]:
    """Return the reference, and what it is."""
    if auto.status == "optimal":
        return auto, f"The reference is the proved optimum, {auto.objective:.9g}."
    found = [
        (run.objective, label, run)
        for label, answers in [("auto", [auto]), *runs.items()]
        for run in answers
        if run.objective is not None
    ]
    if not found:
        return auto, "No design was found, so there is no reference."
    value, label, best = min(found, key=lambda entry: entry[0])
    return best, f"The reference is the best found, which is not proved, {value:.9g}, by {label}."


def _joined(auto: Front, runs: Sequence[Front]) -> tuple[Front, str]:
    """Return the front of all the points found, and what it is."""
    pairs = [pair for front in (auto, *runs) for pair in zip(front.F, front.points, strict=True)]
    if not pairs:
        return auto, "No design was found, so there is no reference."
    rows = distinct_front(np.array([values for values, _ in pairs]))
    F, points = zip(*(pairs[row] for row in rows), strict=True)
    added = int(np.sum(rows >= len(auto.F)))
    if auto.status == "optimal" and not added:
        return auto, f"The reference is the complete front, of {len(auto.F):,} points."
    origin = (
        f"The reference front is not proved complete. It has {len(F):,} points: "
        f"{len(F) - added:,} from auto, and {added:,} more from the runs."
    )
    return replace(auto, F=F, points=points, status="feasible", message=origin), origin
