"""Long series of listed parts, beside a plain integer programme solved by HiGHS."""

import random

from rrap_pymoo import CatalogProblem, Part, Subsystem

_RESOURCES = ("cost", "weight", "volume")


def long_series(size: int, seed: int) -> CatalogProblem:
    """Three part types and up to 6 parts each, within three limits that allow about three."""
    chance = random.Random(seed)

    def part(name: str) -> Part:
        reliability = round(chance.uniform(0.8, 0.99), 3)
        uses = {key: round(chance.uniform(1, 9), 2) for key in _RESOURCES}
        return Part(name, reliability=reliability, uses=uses)

    listed = [Subsystem(f"s{i}", [part(name) for name in "abc"], max=6) for i in range(size)]
    return CatalogProblem(listed, limits=dict.fromkeys(_RESOURCES, 14 * size))
