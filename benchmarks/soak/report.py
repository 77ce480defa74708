"""The soak's table, in Markdown."""

from collections import defaultdict
from collections.abc import Sequence

from benchmarks.soak.trial import Trial

_HEADINGS = (
    "Family",
    "Goal",
    "Problems",
    "Branched",
    "In test mode",
    "Compiled",
    "CPU ms each",
    "Unproved",
    "Faulty",
)


def table(trials: Sequence[Trial]) -> str:
    groups = defaultdict(list)
    for trial in trials:
        groups[trial.family, trial.goal].append(trial)
        groups[trial.family, ""].append(trial)
    rows = [_row(*key, group) for key, group in sorted(groups.items())]
    rows = [_HEADINGS, ["---"] * len(_HEADINGS), *rows, _row("all", "", trials)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _row(family: str, goal: str, trials: Sequence[Trial]) -> list[str]:
    def seeds(found: list[int]) -> str:
        return f"{len(found)}: {' '.join(map(str, found))}" if found and goal else str(len(found))

    return [
        family,
        goal or "all",
        str(len(trials)),
        str(sum(trial.branched for trial in trials)),
        str(sum(trial.ran_test_mode for trial in trials)),
        str(sum(trial.compiled for trial in trials)),
        f"{1000 * sum(trial.seconds for trial in trials) / len(trials):.0f}",
        seeds([trial.seed for trial in trials if trial.is_unproved]),
        seeds([trial.seed for trial in trials if trial.faults]),
    ]
