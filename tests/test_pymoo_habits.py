"""What users of pymoo are used to doing, with our algorithms and problems."""

import itertools
import pickle
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.algorithms.hyperparameters import HyperparameterProblem, SingleObjectiveSingleRun
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableGA,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination, TerminateIfAll, TerminateIfAny
from pymoo.core.variable import Choice, Integer, Real
from pymoo.operators.crossover.nox import NoCrossover
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pcx import PCX
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.nom import NoMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
from pymoo.operators.selection.rnd import RandomSelection
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.problems import get_problem as pymoo_problem
from pymoo.problems.single.knapsack import create_random_knapsack_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem
from pymoo.problems.static import StaticProblem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultSingleObjectiveTermination
from pymoo.util.archive import MultiObjectiveArchive, SingleObjectiveArchive

from rrap_pymoo import InputError, get_algorithm, get_problem, list_algorithms, solve
from rrap_pymoo.model.dominance import distinct_front, undominated
from rrap_pymoo.operators import LimitRepair
from rrap_pymoo.operators.ranking import ranks

FOR_FRONTS = ["weighted-sum", "nsga2", "nsga3", "sms-emoa"]
SEARCHES = [name for name in list_algorithms() if name not in ("auto", "exact")]
GENERAL = [name for name in SEARCHES if name != "memetic"]
OWN = ["cuckoo", "ica", "ga-max-min", "memetic"]


def small(name, **settings):
    size = {"weights": 3} if name == "weighted-sum" else {"pop_size": 20}
    return get_algorithm(name, **size | settings)


def for_any_problem(name, **settings):
    return small(name, **({"mutation": PM()} if name == "ga-max-min" else {}) | settings)


def ours(name, title="overspeed", **settings):
    objectives = "reliability,cost" if name in FOR_FRONTS else "reliability"
    return get_problem(title, objectives=objectives, **settings)


def run(problem, algorithm, generations=4, **options):
    return minimize(problem, algorithm, ("n_gen", generations), seed=1, **options)


def assert_figures_are_true(problem, designs):
    F, G = problem.evaluate(designs.get("X"), return_values_of=["F", "G"])
    np.testing.assert_allclose(designs.get("F"), F, rtol=1e-12)
    np.testing.assert_allclose(designs.get("G"), G, rtol=1e-12)


@pytest.fixture(scope="module")
def optimum():
    problem = get_problem("overspeed")
    return minimize(problem, get_algorithm("exact"))


@pytest.mark.parametrize("name", SEARCHES)
@pytest.mark.parametrize("form", [np.array, list, lambda x: Population.new(X=x[None])])
def test_a_search_starts_from_one_given_design(name, form, optimum):
    result = run(ours(name), small(name, sampling=form(optimum.X), repair=False), 3)
    assert np.atleast_2d(result.F)[:, 0].min() <= optimum.F[0]
    assert result.algorithm.evaluator.n_eval > 10


@pytest.mark.parametrize("name", SEARCHES)
def test_an_earlier_population_is_taken_up_unchanged_and_not_paid_for_again(name):
    problem = ours(name)
    earlier = run(problem, get_algorithm("nsga2", pop_size=60), 2).pop
    X = earlier.get("X")
    algorithm = small(name, sampling=earlier).setup(problem, seed=1)
    algorithm.next()
    assert algorithm.evaluator.n_eval == 0
    assert algorithm.opt.get("F")[:, 0].min() == earlier.get("F")[earlier.get("feas"), 0].min()
    algorithm.next()
    assert_figures_are_true(problem, algorithm.pop)
    np.testing.assert_array_equal(earlier.get("X"), X)


@pytest.mark.parametrize("name", ["cuckoo", "ga", "pso"])
def test_figures_from_another_problem_are_not_believed(name):
    earlier = run(ours(name), small(name)).pop
    tighter = ours(name, limits={"cost": 200})
    result = run(tighter, small(name, sampling=earlier), 2)
    assert tighter.describe(result.X).feasible
    assert_figures_are_true(tighter, result.pop)


def test_a_start_may_come_from_a_sampling_or_from_mixed_variables():
    problem = get_problem("overspeed")
    mixed = minimize(problem, MixedVariableGA(pop_size=10), ("n_gen", 2), seed=1).pop
    for sampling in (LHS(), mixed):
        assert run(problem, small("ica", sampling=sampling)).status == "feasible"


@pytest.mark.parametrize("name", ["cuckoo", "ga"])
@pytest.mark.parametrize(
    "start", [np.ones((3, 5)), np.full((3, 8), np.nan), [[1, 2], [3]], [], "lhs", np.array(1.0)]
)
def test_a_senseless_start_is_refused(name, start):
    with pytest.raises(InputError, match="sampling"):
        run(get_problem("overspeed"), small(name, sampling=start))


class Theirs(Problem):
    """Insists on its type of variable, and has outputs of its own."""

    def __init__(self, name, vtype=float, xu=9):
        super().__init__(n_var=4, n_obj=1 + (name in FOR_FRONTS), xl=0, xu=xu, vtype=vtype)

    def _evaluate(self, X, out, *args, **kwargs):
        assert X.dtype == np.dtype(self.vtype)
        out["F"] = np.column_stack([((X - 2.6) ** 2).sum(axis=1), X.sum(axis=1)][: self.n_obj])
        out["twice"], out["text"] = 2 * X, np.array([f"a{x[0]:.3f}" for x in X])


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize(("vtype", "xu"), [(float, 9), (int, 9), (np.uint8, 9), (bool, 1)])
def test_other_problems_keep_their_type_and_their_outputs(name, vtype, xu):
    result = run(Theirs(name, vtype, xu), for_any_problem(name))
    assert result.X.dtype == np.dtype(vtype)
    for designs in (result.opt, result.pop):
        X = designs.get("X")
        np.testing.assert_array_equal(designs.get("twice"), 2 * X)
        assert list(designs.get("text")) == [f"a{x[0]:.3f}" for x in X]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("cuckoo", {}),
        ("cuckoo", {"laying": BitflipMutation()}),
        ("ica", {"revolution": BitflipMutation(), "assimilation": TwoPointCrossover()}),
        ("ga-max-min", {"mutation": BitflipMutation(), "sampling": BinaryRandomSampling()}),
        ("ga", {"mutation": BitflipMutation(), "crossover": TwoPointCrossover()}),
    ],
)
def test_a_knapsack_is_packed_with_whole_items(name, settings):
    problem = create_random_knapsack_problem(10)
    F, G = problem.evaluate(np.array(list(itertools.product([0, 1], repeat=10))))
    result = run(problem, small(name, **settings), 25)
    assert result.X.dtype == bool and result.F[0] == F[G <= 0].min()


@pytest.mark.parametrize("name", ["ga", "ga-max-min"])
def test_permutations_stay_permutations(name):
    operators = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
    algorithm = small(name, sampling=PermutationRandomSampling(), **operators)
    result = run(create_random_tsp_problem(7, seed=1), algorithm)
    assert (np.sort(result.pop.get("X")) == np.arange(7)).all()


class Subset(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=6)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.array([3, -1, 4, -1, -5, 9])[x].sum()


def test_a_problem_needs_no_bounds_if_the_operators_need_none():
    operators = {"crossover": TwoPointCrossover(), "mutation": BitflipMutation()}
    assert run(Subset(), small("ga", sampling=BinaryRandomSampling(), **operators), 9).F == [-7]
    with pytest.raises(InputError, match="needs bounds"):
        run(Subset(), small("ga"))


def test_mixed_variables_are_whole_where_they_say_so():
    problem = Theirs("cuckoo")
    problem.vars = {"a": Integer(bounds=(0, 9))} | {key: Real(bounds=(0, 9)) for key in "bcd"}
    X = run(problem, small("cuckoo")).pop.get("X")
    assert (X[:, 0] % 1 == 0).all() and (X[:, 1:] % 1 != 0).any()
    with pytest.raises(InputError, match="MixedVariableGA"):
        run(Problem(vars=problem.vars), small("cuckoo"))


def beaten(F):
    return ((F[:, None] >= F).all(axis=2) & (F[:, None] > F).any(axis=2)).any(axis=1)


@pytest.mark.parametrize("columns", [2, 3, 4])
def test_fronts_with_infinities_are_those_of_brute_force(columns):
    random = np.random.default_rng(columns)
    for _ in range(60):
        values = [-np.inf, -1e308, 0, 1, 2, 1e300, np.inf]
        F = np.unique(random.choice(values, (12, columns)), axis=0)
        front = set(np.flatnonzero(~beaten(F)))
        assert set(undominated(F)) == set(distinct_front(F)) == front
        assert set(np.flatnonzero(ranks(F, np.zeros(len(F))) < len(front))) == front


class Unbounded(Problem):
    def __init__(self, odd, n_obj=3):
        super().__init__(n_var=3, n_obj=n_obj, xl=0, xu=1)
        self.odd = odd

    def _evaluate(self, X, out, *args, **kwargs):
        F = X - X.mean(axis=1, keepdims=True)
        out["F"] = np.where(X > 0.8, self.odd, F)[:, : self.n_obj]


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("odd", [-np.inf, np.inf, np.nan])
def test_searches_bear_objectives_that_are_not_finite(name, odd):
    problem = Unbounded(odd, 1 if name in ("ga", "de", "pso") else 3)
    result = run(problem, for_any_problem(name))
    F = np.atleast_2d(result.F)
    assert not beaten(F).any() and not np.isnan(F).any()
    np.testing.assert_array_equal(F, problem.evaluate(np.atleast_2d(result.X)))


SLOTS = {
    "cuckoo": ("migration", "laying"),
    "ica": ("assimilation", "revolution"),
    **dict.fromkeys(["ga-max-min", "memetic", "ga", "nsga2"], ("crossover", "mutation")),
}


@pytest.mark.parametrize("name", SLOTS)
@pytest.mark.parametrize(
    "operators",
    [(NoCrossover(), PM()), (NoCrossover(n_parents=2), PM()), (PCX(), PM()), (SBX(), NoMutation())],
)
def test_any_of_pymoos_operators_will_do(name, operators):
    problem = ours(name)
    result = run(problem, small(name, **dict(zip(SLOTS[name], operators, strict=True))))
    assert result.algorithm.evaluator.n_eval > 30
    assert_figures_are_true(problem, result.pop)


class Pin(Repair):
    def __init__(self, column):
        super().__init__()
        self.column = column

    def _do(self, problem, X, **kwargs):
        X[:, self.column] = 0.625
        return X


@pytest.mark.parametrize("name", ["cuckoo", "ica", "ga-max-min"])
def test_an_operators_own_repair_is_applied(name):
    operators = dict(zip(SLOTS[name], (SBX(repair=Pin(0)), PM(repair=Pin(0))), strict=True))
    assert (run(Theirs(name), small(name, **operators)).algorithm.off.get("X")[:, 0] == 0.625).all()


def test_pymoos_selection_will_do():
    assert run(ours("ga"), small("ga-max-min", selection=RandomSelection())).status == "feasible"


@pytest.mark.parametrize("name", OWN[:3])
@pytest.mark.parametrize("is_watched", [False, True])
def test_a_callback_sees_each_generations_offspring(name, is_watched):
    problem, evaluated, seen = ours(name), [], []
    problem.callback = lambda X, out: evaluated.append(out["X"])

    def look(algorithm):
        assert (algorithm.off.get("n_gen") == algorithm.n_gen).all()
        seen.append(algorithm.off.get("X"))

    options = {"archive": SingleObjectiveArchive()} if is_watched else {}
    result = run(problem, small(name), callback=look, **options)
    assert len(seen) == 4
    np.testing.assert_array_equal(np.vstack(seen), np.vstack(evaluated))
    np.testing.assert_array_equal(result.X, run(problem, small(name)).X)


def replaced(algorithm, x):
    algorithm.pop = Population.merge(algorithm.pop[:-1], Population.new(X=x[None]))


def added(algorithm, x):
    new = Evaluator().eval(algorithm.problem, Population.new(X=x[None]))
    algorithm.pop = Population.merge(algorithm.pop, new)


def moved(algorithm, x):
    algorithm.pop[-1].X = x


@pytest.mark.parametrize(
    ("name", "change"),
    [*itertools.product(SEARCHES, [replaced, added]), *itertools.product(OWN, [moved])],
)
def test_a_callback_may_change_the_population(name, change, optimum):
    problem, algorithm = ours(name), small(name, repair=False)
    result = run(problem, algorithm, 3, callback=lambda a: a.n_gen == 2 and change(a, optimum.X))
    assert np.atleast_2d(result.F)[:, 0].min() <= optimum.F[0]
    assert_figures_are_true(problem, Population.merge(result.opt, result.pop))


def test_a_population_that_a_callback_assigns_is_the_one_that_breeds():
    def shrink(algorithm):
        if algorithm.n_gen == 1:
            algorithm.pop = Population.new(X=np.full((2, 4), 7.0))
            algorithm.pop.set("tag", "mine")

    algorithm = small("ga-max-min", mutation=NoMutation())
    result = run(Theirs("ga"), algorithm, 2, callback=shrink)
    assert (result.algorithm.off.get("X") == 7).all() and result.pop[0].get("tag") == "mine"


def combined(evals):
    budget, long = get_termination("n_eval", evals), get_termination("n_gen", 10**6)
    return [
        TerminationCollection(long, budget),
        TerminateIfAny(long, TerminateIfAll(budget, get_termination("n_eval", 3))),
        budget,
    ]


@pytest.mark.parametrize("name", SEARCHES)
@pytest.mark.parametrize(("evals", "kind"), [(333, 0), (57, 1), (13, 0), (57, 2)])
def test_a_budget_is_spent_and_not_passed(name, evals, kind, monkeypatch):
    problem, counted = ours(name), []
    measures = problem.measures
    monkeypatch.setattr(problem, "measures", lambda X: counted.append(len(X)) or measures(X))
    result = minimize(problem, small(name), combined(evals)[kind], seed=1)
    assert sum(counted) == result.algorithm.evaluator.n_eval == evals


def test_the_default_terminations_budget_is_kept_too():
    ending = DefaultSingleObjectiveTermination(n_max_evals=111)
    assert minimize(ours("ica"), small("ica"), ending, seed=1).algorithm.evaluator.n_eval == 111


@pytest.mark.parametrize("name", SEARCHES)
def test_a_finished_run_is_extended_from_its_checkpoint(name):
    checkpoint = pickle.loads(pickle.dumps(run(ours(name), small(name), 2).algorithm))
    checkpoint.termination = get_termination("n_gen", 4)
    assert minimize(ours(name), checkpoint).algorithm.n_gen == 5


@pytest.mark.parametrize("name", ["cuckoo", "ica", "ga"])
def test_ask_and_tell_need_no_evaluate(name):
    problem = Problem(n_var=2, xl=-1, xu=1)
    algorithm = small(name).setup(problem, termination=NoTermination(), seed=1)
    for _ in range(20):
        designs = algorithm.ask()
        F = (designs.get("X") ** 2).sum(axis=1)
        algorithm.tell(infills=Evaluator().eval(StaticProblem(problem, F=F), designs))
    assert algorithm.result().F[0] < 1e-2


def test_an_evaluator_sees_the_local_search_too():
    seen = []
    evaluator = Evaluator(callback=lambda designs: seen.extend(designs.get("F")[:, 0]))
    assert run(ours("memetic"), small("memetic"), evaluator=evaluator).F[0] in seen


@pytest.mark.parametrize("name", [*OWN, "de", "pso"])
def test_epsilon_constraint_handling_ends_on_a_feasible_design(name):
    problem = ours(name)
    result = run(problem, AdaptiveEpsilonConstraintHandling(small(name, repair=False)), 12)
    assert problem.describe(result.X).feasible


def test_epsilon_constraint_handling_lets_infeasible_designs_live():
    plain = small("ga-max-min", repair=False)
    lenient = AdaptiveEpsilonConstraintHandling(plain, perc_eps_until=100)
    assert run(ours("ga"), plain, 15).pop.get("feas").all()
    assert not run(ours("ga"), lenient, 15).pop.get("feas").all()


def test_hyperparameters_can_be_tuned():
    performance = SingleObjectiveSingleRun(pymoo_problem("sphere"), termination=("n_gen", 2))
    problem = HyperparameterProblem(small("ica"), performance)
    assert "revolution.prob" in minimize(problem, MixedVariableGA(pop_size=3), ("n_gen", 1)).X


@pytest.mark.parametrize("name", ["ga", "nsga2"])
def test_duplicates_from_repair_do_not_stall_a_search(name, monkeypatch):
    problem, repaired, do = get_problem("repairable-3"), [], LimitRepair._do
    monkeypatch.setattr(
        LimitRepair, "_do", lambda self, p, X, **k: repaired.append(len(X)) or do(self, p, X, **k)
    )
    answer = solve(problem, name, evals=600)
    assert answer.n_eval == 600 and sum(repaired) < 4 * 600
    assert answer.objective == pytest.approx(solve(problem).objective)


def test_a_finished_proof_ends_again_at_once():
    finished = minimize(get_problem("repairable-3"), get_algorithm("exact"))
    finished.algorithm.termination = get_termination("n_gen", 50)
    again = minimize(finished.problem, finished.algorithm)
    assert (again.status, again.algorithm.n_gen) == ("optimal", 3) and again.F == finished.F


@pytest.mark.parametrize("name", ["cuckoo", "ga"])
def test_a_sampling_may_be_a_function(name):
    def sevens(problem, count, **kwargs):
        return Population.new(X=np.full((count, 4), 7.0))

    assert (run(Theirs(name), small(name, sampling=sevens), 1).X == 7).all()


class Inquisitive(ElementwiseProblem):
    """Has a fixed variable and a gradient, and looks at the algorithm."""

    def __init__(self, name, **options):
        bounds = {"xl": np.array([-1.0, 2]), "xu": np.array([1.0, 2])}
        n_obj = 1 + (name in FOR_FRONTS)
        super().__init__(n_var=2, n_obj=n_obj, requires_kwargs=True, **bounds, **options)

    def _evaluate(self, x, out, *args, algorithm, **kwargs):
        out["F"], out["dF"] = [x @ x, x[0]][: self.n_obj], [2 * x, [1, 0]][: self.n_obj]
        out["by"] = {"generation": algorithm.n_gen}


@pytest.mark.parametrize("name", GENERAL)
def test_an_elementwise_problem_is_evaluated_in_parallel_with_history(name):
    alone = run(Inquisitive(name), for_any_problem(name), 3)
    with ThreadPool(2) as pool:
        problem = Inquisitive(name, elementwise_runner=StarmapParallelization(pool.starmap))
        shared = run(problem, for_any_problem(name), 3, save_history=True)
    np.testing.assert_array_equal(shared.X, alone.X)
    assert [own.n_gen for own in shared.history] == [1, 2, 3]
    assert shared.opt[0].get("by")["generation"] in (1, 2, 3)
    np.testing.assert_array_equal(shared.pop.get("dF")[:, 0], 2 * shared.pop.get("X"))


@pytest.mark.parametrize("name", SEARCHES)
def test_ask_and_tell_match_minimize_and_fill_an_archive(name):
    problem, archive = ours(name), MultiObjectiveArchive()
    algorithm = small(name).setup(problem, termination=("n_gen", 3), seed=1, archive=archive)
    while algorithm.has_next():
        algorithm.tell(infills=algorithm.evaluator.eval(problem, algorithm.ask()))
    result = algorithm.result()
    np.testing.assert_array_equal(result.X, run(problem, small(name), 3).X)
    assert result.archive.get("F")[:, 0].min() == result.opt.get("F")[:, 0].min()


def test_a_named_algorithm_takes_mixed_variable_operators():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = x["b"] + (x["a"] == "u")

    distinct = {"eliminate_duplicates": MixedVariableDuplicateElimination()}
    operators = {"sampling": MixedVariableSampling(), "mating": MixedVariableMating(**distinct)}
    problem = Mixed(vars={"a": Choice(options=["u", "v"]), "b": Integer(bounds=(0, 5))})
    assert run(problem, small("ga", **operators, **distinct)).X == {"a": "v", "b": 0}
    with pytest.raises(InputError, match="eliminate_duplicates"):
        small("de", **distinct)


def test_an_archive_holds_the_whole_front_of_a_weighted_sum():
    problem = get_problem("repairable-3", objectives="availability,cost")
    algorithm = get_algorithm("weighted-sum", archive=MultiObjectiveArchive())
    result = minimize(problem, algorithm, ("n_eval", 500), seed=1)
    assert set(map(tuple, result.F)) <= set(map(tuple, result.archive.get("F")))
