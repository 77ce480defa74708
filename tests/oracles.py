"""Slow, plain calculations that share no code with the package, and random problems for them."""

import itertools
import json
import math
from fractions import Fraction
from pathlib import Path

from rrap_pymoo import CatalogProblem, FailureMode, Network, Part, Paths, Subsystem

ROOT = Path(__file__).parent.parent
KNOWN = json.loads((ROOT / "tests/fixtures/known-values.json").read_text())


def random_structure(random, names):
    """Return any kind of arrangement, and a function of the working names: does it work?"""
    kind = random.choice(["series", "nested", "nested", "shared", "network", "paths"])
    if kind == "series" or len(names) == 1:
        return "series", lambda up: up >= set(names)
    if kind == "paths":
        paths = [random.sample(names, random.randint(1, len(names))) for _ in range(2)] + [names]
        return Paths(paths), lambda up: any(up >= set(path) for path in paths)
    if kind == "network":
        nodes, directed = ["s", "a", "b", "t"], random.random() < 0.3
        edges = [("s", "a", names[0]), ("a", "t", names[1])]
        edges += [(*random.sample(nodes, 2), name) for name in names[2:]]
        return Network(edges, "s", "t", directed), lambda up: _joined(edges, directed, up)
    leaves = names + random.choices(names, k=2) * (kind == "shared")
    random.shuffle(leaves)
    return _nested(random, leaves)


def _joined(edges, directed, up):
    reached = {"s"}
    for _ in edges:
        for start, end, name in edges:
            if name in up and (start in reached or (end in reached and not directed)):
                reached |= {start, end}
    return "t" in reached


def _nested(random, leaves):
    if len(leaves) == 1:
        return leaves[0], lambda up: leaves[0] in up
    count = (
        5 if len(leaves) >= 5 and random.random() < 0.5 else random.randint(2, min(3, len(leaves)))
    )
    cuts = [0, *sorted(random.sample(range(1, len(leaves)), count - 1)), len(leaves)]
    texts, tests = zip(
        *(_nested(random, leaves[a:b]) for a, b in itertools.pairwise(cuts)), strict=True
    )
    if count == 5:
        paths = [(0, 1), (2, 3), (0, 3, 4), (1, 2, 4)]
        return f"bridge({', '.join(texts)})", lambda up: any(
            all(tests[i](up) for i in p) for p in paths
        )
    k = random.randint(1, count)
    gate = {1: "parallel(", count: "series("}.get(k, f"kofn({k}, ")
    return f"{gate}{', '.join(texts)})", lambda up: sum(test(up) for test in tests) >= k


def failing_states(names, works):
    states = itertools.product([True, False], repeat=len(names))
    return [state for state in states if not works(set(itertools.compress(names, state)))]


def chance_of(states, q):
    return sum(
        math.prod(1 - own if up else own for up, own in zip(state, q, strict=True))
        for state in states
    )


def too_few(k, q):
    """The chance that fewer than k of parts with these failure probabilities work."""
    return chance_of([s for s in itertools.product([True, False], repeat=len(q)) if sum(s) < k], q)


def standby_failure(k, n, q):
    """With a perfect switch: the tail of the Poisson number of failures."""
    if n < k:
        return 1.0
    mean = -k * math.log1p(-q)
    return sum(math.exp(-mean) * mean**j / math.factorial(j) for j in range(n - k + 1, n + 60))


class SmallProblem:
    """A random catalogue problem, with every design's figures listed by brute force.

    Uses are tenths or whole, so ties and designs exactly on a limit are common. Some are free.
    """

    def __init__(self, random, *, with_risk=False, per_unit=10):
        self.per_unit = per_unit
        self.random, count = random, random.randint(1, 5)
        self.names = list("abcde"[:count])
        self.structure, works = random_structure(random, self.names)
        scale = random.choice([1, 1, 1e-4, 1e-10])
        self.subsystems = [
            self._subsystem(name, scale, 2 if count > 3 else 3) for name in self.names
        ]
        self.modes = [
            FailureMode("any", 7, 3, f"or({', '.join(self.names[:2])})"),
            FailureMode("all", 9, 9, f"and({', '.join(self.names[-2:])})"),
        ] * with_risk
        states, self.designs = failing_states(self.names, works), []
        for ways in itertools.product(*map(self._ways, self.subsystems)):
            q, costs, weights = zip(*ways, strict=True)
            risk = 210 * too_few(len(q[:2]), q[:2]) + 810 * math.prod(q[-2:])
            self.designs.append(
                {
                    "reliability": chance_of(states, q),
                    "cost": sum(costs),
                    "weight": sum(weights),
                    "risk": risk,
                }
            )

    def _subsystem(self, name, scale, most):
        random, k = self.random, self.random.choice([1, 1, 2])
        parts = [
            Part(
                str(index),
                unreliability=scale
                * random.choice([0.1, 0.2, 0.2, 0.35, random.uniform(0.01, 0.6)]),
                uses={
                    "cost": random.randint(0, 5) / self.per_unit,
                    "weight": random.randint(1, 6) / self.per_unit,
                },
            )
            for index in range(random.randint(1, 2))
        ]
        least, strategy = (
            random.choice([k, k, k, 0]),
            random.choice(["active", "active", "cold", "choose"]),
        )
        return Subsystem(
            name,
            parts,
            k=k,
            min=least,
            max=random.randint(2, most),
            strategy=strategy,
            mixing=random.random() < 0.7,
        )

    @staticmethod
    def _ways(spec):
        ways = set()
        for n in range(spec.min, spec.max + 1):
            for parts in itertools.combinations_with_replacement(spec.parts, n):
                q, is_alike = (
                    [part.unreliability for part in parts],
                    len({part.name for part in parts}) < 2,
                )
                uses = [
                    sum(Fraction(str(part.uses[name])) for part in parts)
                    for name in ("cost", "weight")
                ]
                if spec.strategy != "cold" and (is_alike or spec.mixing):
                    ways.add((too_few(spec.k, q), *uses))
                if spec.strategy != "active" and is_alike:
                    ways.add((standby_failure(spec.k, n, q[0] if q else 0), *uses))
        return sorted(ways)

    def limits(self):
        """Limits that some design meets exactly, or now and then that none may."""
        design, cut = (
            self.random.choice(self.designs),
            self.random.choice([0, 0, 0, Fraction(7, 10)]),
        )
        return {
            name: max(design[name] - cut, 0)
            for name in self.random.choice([["cost"], ["weight"], ["cost", "weight"]])
        }

    def within(self, limits):
        return [d for d in self.designs if all(d[name] <= most for name, most in limits.items())]

    def built(self, limits, **goal):
        limits = {name: float(most) for name, most in limits.items()}
        return CatalogProblem(
            self.subsystems,
            structure=self.structure,
            limits=limits,
            failure_modes=self.modes,
            **goal,
        )


def pareto(points):
    """Return the distinct undominated points, taking values that differ by rounding as equal."""

    def no_worse(a, b):
        return all(x <= y + 1e-11 * abs(y) for x, y in zip(a, b, strict=True))

    kept = []
    for point in sorted({tuple(map(float, point)) for point in points}):
        if not any(no_worse(other, point) for other in kept):
            kept = [other for other in kept if not no_worse(point, other)] + [point]
    return kept


def in_order(points):
    return sorted(
        (list(point) for point in points), key=lambda p: [float(f"{v:.9e}") for v in p[::-1]]
    )
