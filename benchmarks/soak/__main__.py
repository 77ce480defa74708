"""The soak's command line."""

import os
import re

import click

# The arrays are small, so BLAS threads would only spin. This must precede numpy's import.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from joblib import Parallel, delayed

from benchmarks.soak.families import FAMILIES, family_of
from benchmarks.soak.report import table
from benchmarks.soak.trial import run


def _seeds(context: click.Context, option: click.Parameter, text: str) -> list[int]:
    seeds: list[int] = []
    for piece in text.split(","):
        if not (match := re.fullmatch(r"(\d+)(?::(\d+))?", piece)):
            raise click.BadParameter("give seeds or ranges, such as 0:2000 or 17,40:50.")
        seeds += range(int(match[1]), int(match[2] or int(match[1]) + 1))
    return seeds


@click.command()
@click.option("--seeds", default="0:1000", callback=_seeds, help="Such as 0:2000 or 17,40:50.")
@click.option("--family", type=click.Choice(FAMILIES), help="Skip the seeds of other families.")
@click.option("--jobs", default=1, type=click.IntRange(1), help="How many processes to use.")
def main(seeds: list[int], family: str | None, jobs: int) -> None:
    """Check `exact` against an exhaustive search on random problems. Exit with 1 on any fault."""
    seeds = [seed for seed in seeds if family in (None, family_of(seed))]
    if not seeds:
        raise click.UsageError("That leaves no seed to run; widen --seeds.")
    trials = []
    for trial in Parallel(jobs, return_as="generator")(map(delayed(run), seeds)):
        trials.append(trial)
        for kind, detail in trial.faults:
            click.echo(f"Seed {trial.seed} ({trial.family}, {trial.goal}): {kind}: {detail}")
    click.echo(f"\n{table(trials)}")
    raise SystemExit(any(trial.faults for trial in trials))


if __name__ == "__main__":
    main()
