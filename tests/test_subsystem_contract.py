"""What every kind of subsystem, under every law, owes to the searches and the proofs."""

import dataclasses
import inspect
import itertools
import pickle
import pydoc

import numpy as np
import pytest
from oracles import ROOT
from scipy import special, stats

import rrap_pymoo as rr
from rrap_pymoo.files.parts_list import COLUMNS
from rrap_pymoo.files.problem_file import MODELS
from rrap_pymoo.model import laws
from rrap_pymoo.subsystems import base, unrepaired


class Parallel(rr.Law):
    name = "parallel"

    def failure(self, n, k, hazard):
        return stats.binom.sf(n - k, n, -np.expm1(-hazard))


class Shared(rr.SubsystemModel):
    """Survivors share the load. A cooler halves it, and a fourth part is worse than none."""

    strategy = "shared"

    def genes(self):
        return [self.gene("count", 1, self.spec.max), self.gene("cooler", 0, 1, "choice")]

    def failure(self, genes):
        count, cooler = genes.T
        return special.gammainc(np.where(count == 4, 1, count), self.hazards[0] / (1 + cooler))

    def use(self, genes):
        return genes[:, :1] * self.part_use[0] + genes[:, 1:]

    def describe(self, genes):
        return {"count": int(genes[0]), "cooler": bool(genes[1])}

    def encode(self, entry):
        return [entry["count"], entry["cooler"]]


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(base.REGISTERED, Shared.strategy, Shared)
    monkeypatch.setattr(unrepaired, "_WORTH_PRUNING", 0)


def listed(
    model=rr.CatalogProblem,
    *,
    k=1,
    life="failure_rate",
    of_part=None,
    by_type=None,
    of_subsystem=None,
    **settings,
):
    random = np.random.default_rng(k)
    parts = [
        rr.Part(
            name,
            **{life: random.uniform(0.05, 0.5)},
            uses={"cost": random.integers(1, 5), "weight": random.uniform(1, 3)},
            **of_part or {},
            **{key: own[index] for key, own in (by_type or {}).items()},
        )
        for index, name in enumerate("abcd")
    ]
    subsystem = rr.Subsystem("s", parts, k=k, max=5, **of_subsystem or {})
    timed = {"mission_time": 1} if model is rr.CatalogProblem else {}
    return model([subsystem], limits={"cost": 13, "weight": 9}, **timed, **settings)


def tunable(**settings):
    subsystem = rr.TunableSubsystem("s", k=2, max=5, r_min=0.8, r_max=0.8)
    resources = {"cost": "n / (1 - r)"}
    return rr.RedundancyProblem([subsystem], resources=resources, limits={"cost": 22}, **settings)


def multistate():
    versions = [
        rr.Version("a", [0, 3, 5], probabilities=[0.1, 0.2, 0.7], price=3),
        rr.Version("b", [0, 4], probabilities=[0.2, 0.8], offers=[rr.Offer("x", 2, 1)]),
    ]
    subsystem = rr.MultiStateSubsystem("s", versions, max=3)
    return rr.MultiStateProblem([subsystem], demand=[(4, 0.5), (7, 0.5)], limits={"cost": 8})


def repaired(**settings):
    return listed(rr.RepairableProblem, of_part={"mttr": 1}, **settings)


def voted():
    rates = {"lambda_dd": 2e-7, "lambda_s": 1e-6, "mttr": 8, "common_cause": 0.05}
    devices = [
        rr.Part("plain", lambda_du=1e-6, uses={"cost": 2}, **rates),
        rr.Part("fine", lambda_du=2e-7, test_interval=17520, uses={"cost": 3}, **rates),
    ]
    limits = {"cost": 9, "yearly_cost": 1, "spurious_trips": 0.01, "pfh": 1e-7}
    settings = {"sil": 3, "test_intervals": [4380, 8760], "minimize": "pfd", "limits": limits}
    return rr.SafetyProblem([rr.Subsystem("s", devices)], **settings)


BETAS = {"common_cause": [0.3, 0, 0.05, 0.9]}
SIZES = {"capacity": [1.1, 2.9, 2, 1.5]}
STOCK = {"stock": [1, None, 0, 3]}
CASES = {
    "active": listed,
    "active, 2 needed": lambda: listed(k=2, of_subsystem={"min": 3}),
    "unmixed": lambda: listed(k=2, mixing=False),
    **{
        f"cold, {switch}": lambda switch=switch: listed(
            k=2, strategy="cold", switch_model=switch, switch_reliability=0.9
        )
        for switch in laws.SWITCH_MODELS
    },
    "choose": lambda: listed(strategy="choose", switch_reliability=0.8),
    "a user's law": lambda: listed(k=2, strategy=Parallel()),
    "crews": lambda: listed(
        rr.RepairableProblem, k=2, of_part={"mttr": 1}, of_subsystem={"crew_cost": 1}
    ),
    "common cause": lambda: listed(by_type=BETAS),
    "common cause, 2 needed": lambda: listed(k=2, by_type=BETAS),
    "common cause, choose": lambda: listed(strategy="choose", by_type=BETAS),
    "warm": lambda: listed(k=2, strategy="warm", by_type={"dormant": [0, 0.1, 0.5, 1]}),
    "warm, per demand": lambda: listed(
        strategy="warm", dormant=0.2, switch_model="per-demand", switch_reliability=0.9
    ),
    "Weibull": lambda: listed(life="weibull_scale", of_part={"weibull_shape": 2}, strategy="cold"),
    "gamma": lambda: listed(life="gamma_rate", of_part={"gamma_shape": 1.5}, strategy="choose"),
    "running": lambda: listed(strategy="choose", running="weight", switch_reliability=0.9),
    "installed": lambda: listed(k=2, by_type={"installed": [0, 1, 0, 1]} | STOCK | BETAS),
    "installed, choose": lambda: listed(strategy="choose", by_type={"installed": [0, 1, 0, 0]}),
    "installed, one type": lambda: listed(strategy="cold", by_type={"installed": [0, 2, 0, 0]}),
    "stock, choose": lambda: listed(k=2, strategy="choose", by_type=STOCK),
    "stock, unmixed": lambda: listed(k=2, mixing=False, by_type=STOCK),
    "crews, warm": lambda: repaired(k=2, strategy="warm", dormant=0.3, by_type=BETAS, max_crew=3),
    "crews, choose": lambda: repaired(strategy="choose", running="weight", by_type=STOCK),
    "independent": lambda: repaired(k=2, repair="independent", by_type=BETAS | STOCK),
    "capacity": lambda: listed(demand=4, by_type=SIZES | BETAS),
    "capacity, unmixed": lambda: listed(demand=2, mixing=False, by_type=SIZES),
    "capacity, repaired, a curve": lambda: repaired(
        demand=[(5, 0.2), (3, 0.7), (0, 0.1)],
        repair="independent",
        by_type=SIZES | BETAS | STOCK | {"installed": [0, 1, 0, 0]},
    ),
    "tunable": tunable,
    "tunable, warm": lambda: tunable(strategy="warm", dormant=0.4, common_cause=0.1),
    "tunable, choose": lambda: tunable(strategy="choose", switch_reliability=0.9),
    "multi-state": multistate,
    "voted channels": voted,
    "a user's kind": lambda: listed(strategy="shared"),
}


@pytest.fixture(params=CASES)
def problem(request):
    return CASES[request.param]()


def allowed_designs(problem):
    axes = [np.arange(low, high + 0.5) for low, high in zip(problem.xl, problem.xu, strict=True)]
    X = np.unique(problem.canonical(np.array(list(itertools.product(*axes)))), axis=0)
    return X[problem.models[0]._breach(X) == 0]


def figures(model, genes):
    return np.column_stack([model.failure(genes), model.use(genes)])


def concrete_subclasses(cls):
    below = {found for sub in cls.__subclasses__() for found in concrete_subclasses(sub)}
    is_ours = cls.__module__.startswith("rrap_pymoo") and not cls.__name__.startswith("_")
    return below | ({cls} if is_ours and not inspect.isabstract(cls) else set())


def test_the_cases_cover_every_kind_and_every_law():
    models = [make().models[0] for make in CASES.values()]
    assert concrete_subclasses(rr.SubsystemModel) <= set(map(type, models))
    every = [law for model in models for law in getattr(model, "laws", ())]
    used, wrappers = set(map(type, every)), [law for law in every if hasattr(law, "law")]
    assert concrete_subclasses(rr.Law) <= used | {type(law.law) for law in wrappers}


def test_unpruned_options_are_all_that_brute_force_finds(problem):
    (model,), X = problem.models, allowed_designs(problem)
    room = np.array([problem.limits[name] for name in problem.resource_names])
    options, fitting = set(map(tuple, model.options(room, None))), (model.use(X) <= room).all(1)
    assert fitting.sum() > 2
    assert set(map(tuple, X[fitting])) <= options <= set(map(tuple, X))


def test_pruning_loses_nothing(problem):
    (model,), X = problem.models, allowed_designs(problem)
    room = np.array([problem.limits[name] for name in problem.resource_names])
    fitting = figures(model, X[(model.use(X) <= room).all(axis=1)])
    tables = [model.options(room, np.arange(len(room)))]
    tables += [problem.options(0).genes] if hasattr(problem, "options") else []
    for genes in tables:
        kept = figures(model, genes)
        assert (kept <= fitting[:, None] * (1 + 1e-12)).all(axis=2).any(axis=1).all()


def test_the_problem_scores_as_its_model_does(problem):
    (model,), X = problem.models, allowed_designs(problem)
    designs = problem.describe_all(X)
    scored = [[design.failure, *design.resources.values()] for design in designs]
    if isinstance(problem, rr.SafetyProblem):  # Its figures add, as hazards and resources do.
        scored = [[-np.expm1(-d.failure), *d.resources.values(), d.pfd, d.pfh] for d in designs]
    assert scored == pytest.approx(figures(model, X), rel=1e-12, abs=0)
    assert (model._least_use() <= model.use(X) * (1 + 1e-12)).all()


def test_encode_undoes_describe(problem, tmp_path):
    X = allowed_designs(problem)
    assert np.array_equal([problem.encode(d.to_dict()) for d in problem.describe_all(X)], X)
    for name in ("design.json", "design.csv"):
        rr.save_result(problem.describe(X[-1]), tmp_path / name)
        assert np.array_equal(problem.encode(rr.load_design(tmp_path / name)), X[-1])


def test_a_pickled_problem_scores_and_rebuilds_alike(problem):
    X, stored = allowed_designs(problem), pickle.dumps(problem)
    del base.REGISTERED[Shared.strategy]  # As in a new process.
    assert pickle.loads(stored).replace().describe_all(X) == problem.describe_all(X)


def test_the_proof_the_second_opinion_and_a_search_agree_with_brute_force(problem):
    designs = problem.describe_all(allowed_designs(problem))
    best = pytest.approx(min(d.failure for d in designs if d.feasible), rel=1e-9, abs=0)
    answer = rr.solve(problem, "exact", verify=True, time_limit=np.inf)
    assert (answer.status, answer.verification, answer.objective) == ("optimal", "confirmed", best)
    assert rr.solve(problem, "cuckoo", evals=600).objective == best


def test_a_mix_of_one_type_fails_as_like_parts_do():
    n, hazards = np.arange(2.0, 7), np.array([0.3, 0.1])
    for law in concrete_subclasses(laws.MixingLaw):
        mixed = law().failure_of_mix(np.column_stack([n, 0 * n]), 2, hazards)
        assert mixed == pytest.approx(law().failure(n, 2, hazards[0]), rel=1e-12)


def test_a_new_formula_for_mixes_inherits_no_pruning():
    class Changed(laws.Active):
        def failure_of_mix(self, counts, k, hazards):
            return super().failure_of_mix(counts, k, hazards) ** 2

    assert Changed().merits(np.ones((1, 2)), 1, np.ones(2)) is None


@pytest.mark.parametrize("method", ["genes", "failure", "use", "describe", "encode"])
def test_a_kind_that_lacks_a_method_cannot_be_instantiated(method):
    members = {name: member for name, member in vars(Shared).items() if name != method}
    rr.register_subsystem(type("Partial", (rr.SubsystemModel,), members))
    with pytest.raises(TypeError, match=method):
        listed(strategy="shared")


def test_a_built_in_strategy_cannot_be_taken_over():
    with pytest.raises(rr.InputError, match="give it a new name"):
        rr.register_subsystem(type("Cold", (Shared,), {"strategy": "cold"}))


def test_a_users_kind_works_from_a_parts_list_and_beside_unbounded_subsystems(tmp_path):
    path = tmp_path / "parts.csv"
    path.write_text("subsystem,reliability,cost,strategy,max\nfan,0.8,2,shared,4\npump,0.9,3,,\n")
    answer = rr.solve(rr.load_problem(path, target=0.99, minimize="cost"), verify=True)
    cheapest = min(
        2 * fans + cooler + 3 * pumps
        for fans, cooler, pumps in itertools.product(range(1, 4), (0, 1), range(1, 9))
        if stats.poisson.cdf(fans - 1, -np.log(0.8) / (1 + cooler)) * (1 - 0.1**pumps) >= 0.99
    )
    assert (answer.status, answer.verification) == ("optimal", "confirmed")
    assert answer.objective == cheapest
    assert "cooler" in answer.to_dict()["design"][0]


def test_a_users_kind_sees_random_and_fuzzy_parts():
    def fans(**life):
        return [rr.Subsystem("fan", [rr.Part("a", **life)], max=2, strategy="shared")]

    random = rr.StochasticProblem(fans(distribution=stats.uniform(0.6, 0.3)), draws=200)
    assert random.describe([1, 0]).failure == pytest.approx(0.25, rel=1e-9)
    fuzzy = rr.CatalogProblem(fans(failure_rate=rr.Triangle(1, 2, 4)), mission_time=0.1)
    widest = fuzzy.describe([1, 1]).membership[0]
    assert [widest.least_failure, widest.most_failure] == pytest.approx(-np.expm1([-0.05, -0.2]))


@pytest.mark.parametrize("model", [*MODELS.values(), rr.Part, rr.Subsystem])
def test_help_describes_every_keyword(model):
    text = pydoc.render_doc(model, renderer=pydoc.plaintext).split("Methods defined here")[0]
    headings = {
        name for line in inspect.getdoc(model).splitlines() for name in line.split(", ") if name
    }
    names = (
        [field.name for field in dataclasses.fields(model)]
        if dataclasses.is_dataclass(model)
        else model.keywords()
    )
    assert list(inspect.signature(model).parameters) == names
    assert all(name in text for name in names)
    assert set(names) - {"subsystems", "name", "parts"} <= headings


def test_the_manual_lists_each_column_as_it_is_declared():
    page = (ROOT / "docs/formats.md").read_text()
    rows = [f"| `{name}` | {field.meaning} |" for name, field in COLUMNS.items()]
    assert "\n".join(rows) in page, "\n".join(["The table should have:", *rows])


@pytest.mark.parametrize(
    ("method", "body", "words"),
    [
        ("genes", lambda m: [m.gene("load", 0, 1, "continuous")], "kind of gene"),
        ("genes", lambda m: [m.gene("count", 1.5, 4.5)], "give whole ones"),
        ("genes", lambda m: [m.gene("count", 1, 4)], "count of 1, under the min"),
        ("failure", lambda m, genes: 0.3 - 0.1 * genes[:, 0], "failure is -0.1"),
        ("failure", lambda m, genes: 0.2**genes, "failure gave the shape"),
        ("use", lambda m, genes: 3 - genes, "use is below 0"),
        ("use", lambda m, genes: genes[:, 0], "use gave the shape"),
        ("describe", lambda m, genes: {"n": 2}, "no 'count'"),
    ],
)
def test_a_kind_that_would_mislead_a_proof_is_refused(monkeypatch, method, body, words):
    sound = {
        "strategy": "faulty",
        "genes": lambda m: [m.gene("count", 2, 4)],
        "failure": lambda m, genes: 0.2 ** genes[:, 0],
        "use": lambda m, genes: genes * m.part_use[0],
        "describe": lambda m, genes: {"count": int(genes[0])},
        "encode": lambda m, entry: [entry["count"]],
    }

    def built(members):
        monkeypatch.setitem(
            base.REGISTERED, "faulty", type("Faulty", (rr.SubsystemModel,), members)
        )
        part = rr.Part("p", reliability=0.8, uses={"cost": 1})
        return rr.CatalogProblem([rr.Subsystem("s", [part], strategy="faulty", min=2, max=4)])

    assert rr.solve(built(sound)).objective == pytest.approx(0.2**4)
    with pytest.raises(rr.InputError, match=words):
        built(sound | {method: body})


def test_a_users_real_gene_is_searched_and_not_proved(monkeypatch):
    class Derated(Shared):
        strategy = "derated"

        def genes(self):
            return [self.gene("count", 1, 3), self.gene("cooler", 0, 1, "real")]

        def describe(self, genes):
            return {"count": int(genes[0]), "cooler": float(genes[1])}

    monkeypatch.setitem(base.REGISTERED, "derated", Derated)
    fans = rr.Subsystem("s", [rr.Part("p", reliability=0.8, uses={"cost": 1})], strategy="derated")
    answer = rr.solve(rr.CatalogProblem([fans], limits={"cost": 3.4}), evals=300)
    assert (answer.status, answer.bound) == ("feasible", None)
    assert 1 - 1e-6 < answer.objective / special.gammainc(3, -np.log(0.8) / 1.4) < 1.01
    assert "CatalogProblem: it has a continuous variable" in answer.message
