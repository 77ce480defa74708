"""Pictures of pymoo's results, and the workers that share runs."""

import copy
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem

from rrap_pymoo import (
    InputError,
    find_front,
    get_algorithm,
    get_problem,
    plot_diagram,
    plot_front,
    plot_sweep,
    solve,
    sweep,
)
from rrap_pymoo.algorithms import parallel


def front_of(problem):
    return minimize(problem, NSGA2(pop_size=20), ("n_gen", 5), seed=1)


def test_a_result_of_minimize_is_drawn():
    result = front_of(get_problem("repairable-3").for_front())
    axes = plot_front(result).axes[0]
    np.testing.assert_array_equal(axes.collections[0].get_offsets(), result.F[:, ::-1])
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("cost", "availability")
    assert axes.get_title().endswith("not proved complete")
    relaxed = front_of(ConstraintsAsObjective(get_problem("repairable-3")))
    assert plot_front(relaxed).axes[0].get_xlabel() == "violation"
    assert plot_front(front_of(pymoo_problem("dtlz2"))).axes[0].get_xlabel() == "f1"
    with pytest.raises(InputError, match="one objective"):
        plot_front(front_of(pymoo_problem("sphere")))
    with pytest.raises(InputError, match="find_front or minimize"):
        plot_front(result.F)


def test_figures_can_be_shown_and_are_not_held_until_then(monkeypatch):
    problem, shown = get_problem("repairable-3"), []
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
    pyplot.switch_backend("agg")
    figures = [
        plot_front(find_front(problem)),
        plot_diagram(problem, solve(problem).design),
        plot_sweep(sweep(problem, "cost", [300, 400])),
    ]
    assert not pyplot.get_fignums()
    for figure in figures:
        figure.show()
        figure.show()
        assert shown[-1] is figure and len(pyplot.get_fignums()) == 1
        assert figure._repr_png_().startswith(b"\x89PNG")
        pyplot.close(figure)


def cluster_of(workers):
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
    )


def test_a_scheduler_without_workers_is_named(monkeypatch):
    monkeypatch.setattr(parallel, "_WAIT_FOR_A_WORKER", 0.1)
    with cluster_of(0) as cluster, pytest.raises(InputError, match=r"no workers.*dask worker"):
        sweep(get_problem("fyffe"), "weight", [170], scheduler=cluster.scheduler_address)
    with pytest.raises(InputError, match="scheduler is 8786"):
        sweep(get_problem("fyffe"), "weight", [170], scheduler=8786)


def test_a_dask_client_shares_the_runs_and_stays_open():
    from distributed import Client

    problem = get_problem("repairable-3").for_front()
    alone = find_front(problem, get_algorithm("weighted-sum", weights=3), evals=300)
    with cluster_of(2) as cluster, Client(cluster, set_as_default=False) as client:
        algorithm = get_algorithm("weighted-sum", weights=3, scheduler=client)
        assert find_front(problem, algorithm, evals=300).F == alone.F
        assert cluster.scheduler.n_tasks > 0 and client.status == "running"
        restored = pickle.loads(pickle.dumps(copy.deepcopy(algorithm)))
        assert restored.workers.scheduler == cluster.scheduler_address
    with pytest.raises(InputError, match="open"):
        find_front(problem, algorithm, evals=300)


PARENT = """
import os, time
from rrap_pymoo.algorithms.parallel import Workers

def task():
    print("working", flush=True)
    time.sleep(100)
    print("still here", flush=True)

list(Workers(2).map(task, [(), ()]))
"""


@pytest.mark.skipif(os.name != "posix", reason="Workers watch their parent only on POSIX.")
def test_workers_end_with_their_parent():
    command = [sys.executable, "-c", PARENT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert parent.stdout.readline().startswith(b"working")
        parent.kill()
        # The pipe closes when the last process that holds it has gone.
        assert b"still here" not in parent.communicate(timeout=60)[0]
