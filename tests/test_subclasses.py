"""A user's subclass or law is never passed over by a proof."""

import dataclasses
import itertools
import random
import sys

import numpy as np
import pytest
from pymoo.optimize import minimize
from scipy import stats

import rrap_pymoo as rr
from rrap_pymoo.model.laws import Active, ColdStandby
from rrap_pymoo.problems.overrides import EVALUATOR
from rrap_pymoo.problems.system import Options
from rrap_pymoo.subsystems import unrepaired

EVALS = 1500


def pumps_and_valves(most=5):
    return [
        rr.Subsystem("pump", [rr.Part("p", reliability=0.7, uses={"cost": 2})], max=most),
        rr.Subsystem("valve", [rr.Part("v", reliability=0.9, uses={"cost": 1})], max=most),
    ]


def with_one_more_constraint(base, constraint):
    class Constrained(base):
        def __init__(self, *args, **settings):
            super().__init__(*args, **settings)
            self.n_ieq_constr += 1

        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out, *args, **kwargs)
            out["G"] = np.column_stack([out["G"], constraint(X)])

    return Constrained


TwoPumps = with_one_more_constraint(rr.CatalogProblem, lambda X: X[:, 0] - 2)


def best_by_pymoo(problem):
    ranges = [range(int(a), int(b) + 1) for a, b in zip(problem.xl, problem.xu, strict=True)]
    X = np.array(list(itertools.product(*ranges)), dtype=float)
    F, G, H = problem.evaluate(X, return_values_of=["F", "G", "H"])
    return F[(G <= 0).all(axis=1) & (H == 0).all(axis=1), 0].min()


def assert_searched(problem, change, algorithm="auto"):
    found = rr.solve(problem, algorithm, evals=EVALS)
    assert (found.status, found.bound, found.gap) == ("feasible", None, None)
    assert change in found.message and "searched instead" in found.message
    assert found.objective == pytest.approx(best_by_pymoo(problem), rel=1e-12)
    return found


def counts(design):
    return [own.count for own in design.subsystems]


@pytest.mark.parametrize("algorithm", ["exact", "auto"])
def test_an_added_constraint_is_met(algorithm):
    problem = TwoPumps(pumps_and_valves(), limits={"cost": 11})
    assert counts(assert_searched(problem, "_evaluate", algorithm).design) == [2, 5]


def test_minimize_searches_too():
    result = minimize(TwoPumps(pumps_and_valves(), limits={"cost": 11}), rr.Exact(), seed=1)
    assert (result.status, result.bound, result.X.tolist()) == ("feasible", None, [2, 5])
    assert "_evaluate" in result.message


def test_a_constraint_that_nothing_meets_is_not_called_infeasible():
    problem = with_one_more_constraint(rr.CatalogProblem, lambda X: np.ones(len(X)))
    found = rr.solve(problem(pumps_and_valves(), limits={"cost": 11}), evals=EVALS)
    assert (found.status, found.design) == ("unknown", None) and "_evaluate" in found.message


class Penalised(rr.CatalogProblem):
    def do(self, X, *args, **kwargs):
        out = super().do(X, *args, **kwargs)
        out["F"] = out["F"] + 0.05 * X.sum(axis=1, keepdims=True)
        return out


class SameCounts(rr.CatalogProblem):
    def __init__(self, *args, **settings):
        super().__init__(*args, **settings)
        self.n_eq_constr = 1

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out, *args, **kwargs)
        out["H"] = X[:, 0] - X[:, 1]


class Crowded(rr.CatalogProblem):
    def subsystem_failure(self, X):
        return super().subsystem_failure(X) + 0.02 * X


class HalfPrice(rr.CatalogProblem):
    def subsystem_use(self, X):
        return super().subsystem_use(X) / 2


@pytest.mark.parametrize(
    ("model", "change", "expected"),
    [
        (Penalised, "do", [2, 2]),
        (SameCounts, "n_eq_constr", [2, 2]),
        (Crowded, "subsystem_failure", [2, 2]),
        (HalfPrice, "subsystem_use", [4, 4]),
    ],
)
def test_other_changes_are_noticed(model, change, expected):
    found = assert_searched(model(pumps_and_valves(), limits={"cost": 6}), change)
    assert counts(found.design) == expected


def test_changes_to_the_instance_are_noticed_and_never_dropped():
    problem = rr.CatalogProblem(pumps_and_valves(), limits={"cost": 11})
    problem.xu[0] = 2
    assert_searched(problem, "xu")
    swept = rr.sweep(problem, "cost", [9, 20], evals=EVALS)
    assert [counts(own.design) for own in swept.solutions] == [[2, 5], [2, 5]]

    problem = rr.CatalogProblem(pumps_and_valves(), limits={"cost": 11})
    usual = problem._evaluate

    def evaluate(X, out):
        usual(X, out)
        out["F"] = out["F"] + X[:, :1]

    problem._evaluate = evaluate
    assert counts(assert_searched(problem, "_evaluate").design) == [1, 5]
    with pytest.raises(rr.InputError, match=r"lose the _evaluate.*subclass"):
        rr.find_front(problem)


def test_a_trial_design_does_not_hem_the_search_in():
    model = with_one_more_constraint(rr.CatalogProblem, lambda X: 9 - X[:, 0])
    goal = {"target": 0.8, "minimize": "cost"}
    assert rr.CatalogProblem(pumps_and_valves(None), **goal).xu[0] < 9
    found = assert_searched(model(pumps_and_valves(None), **goal), "no max")
    assert counts(found.design) == [9, 1]


def test_fronts_sweeps_and_comparisons_meet_the_constraint():
    problem = TwoPumps(pumps_and_valves(), limits={"cost": 11})
    front = rr.find_front(problem, "exact", evals=EVALS)
    assert front.status == "feasible" and "_evaluate" in front.message
    assert max(counts(point)[0] for point in front.points) == 2
    swept = rr.sweep(problem, "cost", [11], evals=EVALS)
    assert counts(swept.solutions[0].design) == [2, 5] and "_evaluate" in swept.headline()
    compared = rr.compare(problem, ["ga"], runs=1, evals=200)
    assert compared.reference.status == "feasible" and "_evaluate" in compared.headline()
    assert counts(compared.reference.design) == [2, 5]


def test_a_given_design_is_judged_by_the_constraint():
    problem = TwoPumps(pumps_and_valves(), limits={"cost": 11})
    statuses = [rr.assess(problem, problem.describe([n, 3])).status for n in (2, 3)]
    assert statuses == ["feasible", "infeasible"]


def test_scenarios_meet_the_constraint():
    pump = rr.Part("p", distribution=stats.uniform(0.5, 0.2), uses={"cost": 2})
    subsystems = [rr.Subsystem("pump", [pump], max=5), pumps_and_valves()[1]]
    model = with_one_more_constraint(rr.StochasticProblem, lambda X: X[:, 0] - 2)
    found = rr.solve_scenarios(model(subsystems, limits={"cost": 11}, draws=20), 3)
    assert found.X.tolist() == [[2, 5]] * 3 and not found.proved.any()
    assert 1 - found.failure == pytest.approx((1 - (1 - found.reliabilities[:, 0]) ** 2) * 0.99999)
    assert "_evaluate" in found.headline()


def test_a_continuous_gene_is_refined_up_to_an_added_constraint():
    model = with_one_more_constraint(rr.RedundancyProblem, lambda X: X[:, 1] + X[:, 3] - 1.5)
    subsystems = [rr.TunableSubsystem(name, max=2) for name in "ab"]
    problem = model(subsystems, resources={"cost": "n / (1 - r)"}, limits={"cost": 100})
    found = rr.solve(problem, evals=3000)
    assert found.status == "feasible"
    assert [own.r for own in found.design.subsystems] == pytest.approx([0.75, 0.75], abs=1e-3)


def test_a_multistate_cost_is_noticed():
    class Taxed(rr.MultiStateProblem):
        def cost(self, X):
            return super().cost(X) + 100 * X[:, 0]

    versions = [
        rr.Version(name, [0, 50], probabilities=[0.1, 0.9], price=price)
        for name, price in (("diesel", 20), ("gas", 30))
    ]
    problem = Taxed([rr.MultiStateSubsystem("power", versions, max=4)], demand=100, target=0.9)
    assert assert_searched(problem, "cost").objective == 90


class CrowdedWithOptions(Crowded):
    def options(self, subsystem):
        X = np.tile(np.arange(1.0, self.xu[subsystem] + 1)[:, None], 2)
        failure, use = self.subsystem_failure(X), self.subsystem_use(X)
        return Options(X[:, :1], failure[:, subsystem], use[:, subsystem])


class Labelled(rr.CatalogProblem):
    def cost(self):
        return "a name that the model does not use"

    def why_infeasible(self):
        return "Ask for more money."


@pytest.mark.parametrize("most", [5, None])
@pytest.mark.parametrize("model", [Labelled, CrowdedWithOptions])
def test_what_the_engines_can_see_is_still_proved(model, most):
    problem = model(pumps_and_valves(most), limits={"cost": 11})
    found = rr.solve(problem, "exact")
    assert found.status == "optimal"
    assert found.objective == pytest.approx(best_by_pymoo(problem), rel=1e-12)


def test_inherited_options_and_guessed_bounds_prove_nothing():
    class MoreCrowded(CrowdedWithOptions):
        def subsystem_failure(self, X):
            return super().subsystem_failure(X) + 0.01 * X

    assert_searched(MoreCrowded(pumps_and_valves(), limits={"cost": 11}), "subsystem_failure")
    least_cost = CrowdedWithOptions(pumps_and_valves(None), target=0.8, minimize="cost")
    assert_searched(least_cost, "cannot be bounded")


def test_every_method_that_an_evaluation_calls_is_watched():
    called = set()

    def note(frame, event, _):
        if event == "call" and frame.f_locals.get("self") is problem:
            called.add(frame.f_code.co_name)

    for name in rr.list_problems():
        problem = rr.get_problem(name)
        sys.setprofile(note)
        try:
            problem.evaluate(problem.xl[None])
        finally:
            sys.setprofile(None)
    named = {name for name in called if not name.startswith("<")}
    assert "measures" in named and named - set(EVALUATOR) == {"check_solvable"}


class Parallel(rr.Law):
    name = "parallel"

    def failure(self, n, k, hazard):
        return (-np.expm1(-hazard)) ** n


def two_types(**settings):
    parts = [
        rr.Part("good", reliability=0.9, uses={"cost": 3}),
        rr.Part("cheap", reliability=0.6, uses={"cost": 2}),
    ]
    subsystems = [rr.Subsystem("pump", parts), pumps_and_valves()[1]]
    return rr.CatalogProblem(subsystems, **{"limits": {"cost": 9}} | settings)


def test_a_law_that_stops_mixing_is_named_in_every_answer():
    problem = two_types(strategy=Parallel())
    messages = [
        rr.solve(problem).message,
        rr.solve(problem, "ga", evals=200).message,
        rr.solve(problem.with_value("cost", 1)).message,
        rr.find_front(problem).message,
        minimize(problem, rr.Exact()).message,
        minimize(problem, rr.Memetic(evals=200)).message,
        rr.sweep(problem, "cost", [9]).headline(),
    ]
    assert all(text.count("mix part types in subsystem 'pump' were") == 1 for text in messages)
    for quiet in (two_types(), two_types(strategy="cold"), problem.replace(mixing=False)):
        assert "mix" not in rr.solve(quiet).message


@pytest.mark.parametrize("base", [Active, ColdStandby])
def test_an_altered_law_does_not_pass_for_the_built_in_one(base):
    class Worn(base):
        def failure(self, n, k, hazard):
            return (-np.expm1(-hazard)) ** (n / 100)

    problem = two_types(strategy=Worn())
    found = rr.solve(problem)
    assert "mix part types" in found.message
    pump = found.design.subsystems[0]
    q = {"good": 0.1, "cheap": 0.4}[next(iter(pump.parts))]
    assert pump.failure == pytest.approx(q ** (pump.count / 100))

    # The built-in laws gain nothing from this many parts.
    sound = rr.Subsystem("a", [rr.Part("a", unreliability=1e-9, uses={"cost": 1})])
    many = rr.solve(rr.CatalogProblem([sound], strategy=Worn(), limits={"cost": 200}))
    assert counts(many.design) == [200]

    tuned = rr.RedundancyProblem([rr.TunableSubsystem("a")], resources={}, strategy=Worn())
    assert tuned.laws[0][0].slope(np.array([2.0]), 1, np.array([0.1])) is None


class BestAtFour(rr.Law):
    name = "crowded"

    def failure(self, n, k, hazard):
        return (-np.expm1(-hazard)) ** np.maximum(4 - abs(n - 4), 0.5)


@pytest.mark.parametrize("seed", range(24))
def test_derived_bounds_and_pruning_lose_no_optimum(seed, monkeypatch):
    """With no max, the answer is as good as any design of up to five parts a subsystem."""
    monkeypatch.setattr(unrepaired, "_WORTH_PRUNING", 0)
    chance = random.Random(seed)
    model, settings = [
        (rr.CatalogProblem, {}),
        (rr.CatalogProblem, {"strategy": BestAtFour()}),
        (rr.CatalogProblem, {"strategy": "choose", "switch_reliability": 0.6}),
        (rr.StochasticProblem, {"quantile": 0.1, "draws": 10, "mixing": False}),
    ][seed % 4]

    def part(name):
        r, uses = chance.uniform(0.6, 0.8), {"cost": chance.uniform(2, 4)}
        if model is rr.StochasticProblem:
            return rr.Part(name, distribution=stats.uniform(r, 0.15), uses=uses)
        return rr.Part(name, reliability=r, uses=uses)

    subsystems = [rr.Subsystem(s, [part("x"), part("y")], k=k) for s, k in (("a", 1), ("b", 2))]
    every = model([dataclasses.replace(own, max=5) for own in subsystems], **settings)
    ranges = [range(int(a), int(b) + 1) for a, b in zip(every.xl, every.xu, strict=True)]
    values, G = every.measures(every.canonical(np.array(list(itertools.product(*ranges)), float)))
    failure, cost = (values[key][(G <= 0).all(axis=1)] for key in ("failure", "cost"))

    cheapest = rr.solve(model(subsystems, target=0.8, minimize="cost", **settings), "exact")
    assert cheapest.objective <= cost[failure <= 0.2].min() * (1 + 1e-9)
    soundest = rr.solve(model(subsystems, limits={"cost": 20}, **settings), "exact")
    assert soundest.objective <= failure[cost <= 20].min() * (1 + 1e-9)


def test_a_callback_that_changes_the_outputs_is_noticed():
    problem = rr.CatalogProblem(pumps_and_valves(), limits={"cost": 1e6})

    def two_pumps_at_most(X, out):
        out["G"][:, 0] = X[:, 0] - 2

    problem.callback = two_pumps_at_most
    answer = rr.solve(problem, evals=500)
    assert (answer.status, counts(answer.design)[0]) == ("feasible", 2)
    assert "callback" in answer.message


def test_a_subclass_that_fixes_its_goal_is_told_why_it_cannot_be_built_again():
    class Fixed(rr.CatalogProblem):
        def __init__(self, **settings):
            super().__init__(pumps_and_valves(), target=0.8, **settings)

    with pytest.raises(rr.InputError, match="Fixed must be built again with another target"):
        Fixed().replace(target=0.9)
