"""The second opinion, against brute force and against planted mistakes."""

import itertools
import random
from pathlib import Path

import numpy as np
import pytest
from oracles import ROOT, SmallProblem
from scipy import stats

import rrap_pymoo as rr
from rrap_pymoo.exact.progress import Outcome
from rrap_pymoo.problems.listed import ListedPartsProblem
from rrap_pymoo.verify import choices, opinion, search


def best_found(problem, start=None):
    best = search.Best(problem, lambda: None)
    if start is not None:
        best.offer(start[None])
    search.look(best)
    return best.found and best.found[1]


def assert_matches_every_design(problem):
    """Start with no design, then from the runner-up, where the bound is at its sharpest."""
    ranges = [np.arange(low, high + 0.5) for low, high in zip(problem.xl, problem.xu, strict=True)]
    X = np.unique(problem.canonical(np.array(list(itertools.product(*ranges)))), axis=0)
    F, G = problem.evaluate(X, return_values_of=["F", "G"])
    X, F = X[(G <= 0).all(axis=1)], F[(G <= 0).all(axis=1), 0]
    if not len(F):
        assert best_found(problem) is None
        return
    is_z = problem.objectives == ("z",)
    least = pytest.approx(F.min(), rel=1.1e-6, abs=1.1e-6 * is_z)
    assert best_found(problem) == least
    if worse := [row for row in np.argsort(F) if F[row] != least][:1]:
        assert best_found(problem, X[worse[0]]) == least


@pytest.mark.parametrize("seed", range(60))
def test_parts_lists_match_brute_force(seed, monkeypatch):
    monkeypatch.delattr(ListedPartsProblem, "fitting_options")
    small = SmallProblem(random.Random(seed), with_risk=True)
    limits = small.limits()
    within = small.within(limits)

    def check(values, **goal):
        found = best_found(small.built(limits, **goal))
        assert found == (pytest.approx(float(min(values)), rel=1.1e-6, abs=0) if values else None)

    for key in ("reliability", "risk"):
        check([d[key] for d in within], objectives=key)
    allowed = small.random.choice([0.5, 0.2, 0.02])
    costs = [d["cost"] for d in within if d["reliability"] <= allowed * (1 + 1e-9)]
    check(costs, target=1 - allowed, minimize="cost")


def random_goal(chance, most_cost):
    limits = {"cost": chance.uniform(0.3, 0.9) * most_cost}
    return chance.choice(
        [
            {"limits": limits},
            {"target": chance.choice([0.6, 0.8, 0.9]), "minimize": "cost"},
            {"limits": limits, "target": 0.7, "minimize": "cost"},
        ]
    )


def two_state(kind, chance):
    structure = chance.choice(["series", "series(a, parallel(b, c))", "kofn(2, a, b, c)"])
    shared = {"structure": structure} | random_goal(chance, 30)

    def listed(life, types=2):
        return [
            rr.Subsystem(
                name,
                [
                    rr.Part(str(i), uses={"cost": chance.uniform(1, 5)}, **life())
                    for i in range(types)
                ],
                k=chance.choice([1, 1, 2]),
                max=3,
            )
            for name in "abc"
        ]

    if kind == "repairable":

        def life():
            return {"failure_rate": chance.uniform(0.1, 1), "mttr": 0.4, "crew_cost": 1.5}

        return rr.RepairableProblem(listed(life), **shared)
    if kind == "stochastic":

        def life():
            return {"distribution": stats.uniform(chance.uniform(0.5, 0.7), chance.random() * 0.3)}

        quantile = chance.choice([None, 0.1])
        return rr.StochasticProblem(listed(life), quantile=quantile, draws=15, **shared)
    subsystems = [
        rr.TunableSubsystem(name, max=5, r_min=r, r_max=r, constants={"a": chance.uniform(1, 3)})
        for name in "abc"
        for r in [chance.uniform(0.6, 0.9)]
    ]
    if kind == "risk":
        modes = [rr.FailureMode("x", 7, 3, "or(a, b)"), rr.FailureMode("y", 9, 9, "and(b, c)")]
        limits = {"cost": chance.uniform(8, 25), "risk": chance.choice([None, 30])}
        shared = {"structure": structure, "limits": limits, "tradeoff": chance.random()}
        shared["failure_modes"] = modes
    return rr.RedundancyProblem(
        subsystems,
        resources={"cost": "a * (n + abs(n - 3))"},  # More parts need not cost more.
        strategy="choose",
        switch_model="per-demand",
        switch_reliability=0.8,
        **shared,
    )


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["repairable", "stochastic", "fixed r", "risk"])
def test_other_models_match_every_design(kind, seed):
    assert_matches_every_design(two_state(kind, random.Random(seed)))


def market(chance):
    def version(name, suppliers):
        low = chance.choice([0.02, 0.1, 0.2])
        offers = [
            rr.Offer(s, chance.randint(4, 9), chance.randint(0, 4), chance.choice([None, 1, 2, 3]))
            for s in suppliers
        ]
        return rr.Version(name, [0, 2, 3], probabilities=[low, 0.1, 0.9 - low], offers=offers)

    def discounts():
        first = chance.randint(10, 35)
        levels = [rr.Discount(first, 0.8), rr.Discount(first + 15, chance.choice([0.3, 0.7]))]
        return levels[: chance.randint(0, 2)]

    return rr.MultiStateProblem(
        [
            rr.MultiStateSubsystem("x", [version("1", "PQ"), version("2", "P")], max=2),
            rr.MultiStateSubsystem("y", [version("1", "PQ")], max=3),
        ],
        systems=[rr.System("one"), rr.System("two", subsystems=["x"], demand=2)],
        suppliers=[rr.Supplier(name, discounts()) for name in "PQ"],
        demand=chance.choice([3, [(1, 0.7), (5, 0.3)]]),
        **random_goal(chance, 60),
    )


@pytest.mark.parametrize("seed", range(40))
def test_orders_match_every_design(seed):
    assert_matches_every_design(market(random.Random(seed)))


@pytest.mark.parametrize("kind", ["stochastic", "repairable"])
def test_small_batches_change_nothing(kind, monkeypatch):
    monkeypatch.setattr(search, "_VALUES_AT_ONCE", 1)
    monkeypatch.setattr(choices, "_ROWS_AT_ONCE", 4)
    for seed in range(4):
        assert_matches_every_design(two_state(kind, random.Random(seed)))


@pytest.mark.parametrize("name", ["fyffe", "repairable-4", "stochastic-5"])
def test_the_catalogue_is_confirmed(name):
    answer = rr.solve(rr.get_problem(name), verify=True, time_limit=np.inf)
    assert (answer.status, answer.verification) == ("optimal", "confirmed")
    assert answer.bound is not None and "no design is better" in str(answer)


@pytest.mark.parametrize("name", ["network-1", "discounts-1"])
def test_hard_cases_are_confirmed(name):
    problem = rr.load_problem(ROOT / f"tests/fixtures/proofs/{name}.toml")
    answer = rr.solve(problem, verify=True, time_limit=np.inf)
    assert (answer.status, answer.verification) == ("optimal", "confirmed")
    assert best_found(problem) == pytest.approx(answer.objective, rel=1e-6)


def plant(monkeypatch, rows, status, bound=None):
    """Make the proving algorithms give this answer."""

    def find_outcome(self):
        return Outcome(np.reshape(rows, (-1, self.problem.n_var)), status, "Planted.", bound, 0.0)

    monkeypatch.setattr(rr.Exact, "find_outcome", find_outcome)


def station(model=rr.CatalogProblem, cost=8):
    return model(
        [
            rr.Subsystem("pump", [rr.Part("p", reliability=0.7, uses={"cost": 2})], max=5),
            rr.Subsystem("valve", [rr.Part("v", reliability=0.9, uses={"cost": 1})], max=5),
        ],
        limits={"cost": cost},
    )


@pytest.mark.parametrize(
    ("rows", "status", "bound", "is_defect"),
    [
        ([2.0, 4.0], "optimal", 0.09, True),
        ([], "infeasible", None, True),
        ([5.0, 5.0], "optimal", 0.002, True),
        ([2.0, 4.0], "feasible", 0.05, True),
        ([2.0, 4.0], "feasible", 0.01, False),
        ([], "unknown", None, False),
    ],
)
def test_a_planted_answer_is_refuted(monkeypatch, rows, status, bound, is_defect):
    plant(monkeypatch, rows, status, bound)
    answer = rr.solve(station(), verify=True)
    assert (answer.verification, answer.status) == ("refuted", "feasible")
    assert answer.objective == answer.design.failure == pytest.approx(1 - 0.973 * 0.99)
    assert answer.bound is answer.gap is None
    assert ("bug report" in answer.message) == is_defect


def test_infeasible_and_a_search_are_confirmed_as_they_stand():
    none = rr.solve(station(cost=2), verify=True)
    assert (none.status, none.verification) == ("infeasible", "confirmed")
    found = rr.solve(station(), "ga", evals=300, verify=True)
    assert (found.status, found.verification, found.bound) == ("feasible", "confirmed", None)


def test_a_subclass_is_checked_by_its_own_evaluation(monkeypatch):
    class Penalised(rr.CatalogProblem):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out, *args, **kwargs)
            out["F"] = out["F"] + X[:, 1:]

    plant(monkeypatch, [3.0, 2.0], "feasible")
    answer = rr.solve(station(Penalised), verify=True)
    assert answer.verification == "refuted"
    assert [own.count for own in answer.design.subsystems] == [3, 1]


def assert_not_checked(answer, why):
    assert (answer.verification, answer.status) == ("not checked", "optimal")
    assert why in answer.message and answer.design and answer.bound is not None


def test_what_cannot_be_checked_keeps_its_answer(monkeypatch):
    tuned = rr.RedundancyProblem(
        [rr.TunableSubsystem("a", max=2)], resources={"cost": "n / (1 - r)"}, limits={"cost": 9}
    )
    assert_not_checked(rr.solve(tuned, verify=True), "continuous variables")

    def interrupt(seconds, standing):
        if standing == "verifying":
            raise KeyboardInterrupt

    assert_not_checked(rr.solve(station(), verify=True, report=interrupt), "interrupted")
    with monkeypatch.context() as patch:
        patch.setattr(choices, "MOST_ROWS", 3)
        assert_not_checked(rr.solve(station(), verify=True), "too large")

    class HourlyClock:
        monotonic = itertools.count(0, 3600).__next__

    monkeypatch.setattr(opinion, "time", HourlyClock)
    assert_not_checked(rr.solve(station(), verify=True), "time limit of 60 s")


def test_the_command_line_says_it_and_the_result_loads(rrap):
    printed = rrap("solve repairable-3 --verify --out saved.json --report page.html").stdout
    assert "Confirmed by a second solver" in printed
    assert "Confirmed by a second solver" in Path("page.html").read_text(encoding="utf-8")
    assert rr.load_design("saved.json")["verification"] == "confirmed"
    assert rrap("evaluate repairable-3 saved.json --json").json["status"] == "optimal"
    assert "verification" not in rrap("solve repairable-3 --json").json
