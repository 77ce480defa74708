"""Record values as JSON, and compare later ones with the record."""

import dataclasses
import json
import math
import random
from collections.abc import Mapping

import numpy as np


def plain(value):
    """Return a value as JSON holds it, with the digits that a comparison to 1e-12 needs."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        if not math.isfinite(value):
            return str(value)
        return int(value) if value.is_integer() and abs(value) < 1e15 else float(f"{value:.14g}")
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, slice):
        return [value.start, value.stop]
    if dataclasses.is_dataclass(value):
        return {own.name: plain(getattr(value, own.name)) for own in dataclasses.fields(value)}
    raise TypeError(f"Cannot record a {type(value).__name__}.")


def differences(found, pinned, rel=1e-12, path=""):
    """List where two plain values differ. `found` may have keys that `pinned` lacks."""
    if isinstance(pinned, dict) and isinstance(found, dict):
        # Under these keys the names are the user's, so a new one is a different answer.
        is_closed = path.endswith((".parts", ".resources", ".limits", ".activities"))
        if pinned.keys() - found.keys() or (is_closed and found.keys() != pinned.keys()):
            return [f"{path} has the keys {list(found)}, not {list(pinned)}"]
        pairs = {key: (found[key], item) for key, item in pinned.items()}
    elif isinstance(pinned, list) and isinstance(found, list) and len(found) == len(pinned):
        pairs = dict(enumerate(zip(found, pinned, strict=True)))
    else:
        same = found == pinned
        if {type(found), type(pinned)} <= {int, float}:
            # A constraint is a difference, which loses its digits near zero.
            same = math.isclose(found, pinned, rel_tol=rel, abs_tol=1e-14 * (".G." in path))
        return [] if same else [f"{path} is {found!r}, not {pinned!r}"]
    return [
        line for key, pair in pairs.items() for line in differences(*pair, rel, f"{path}.{key}")
    ]


def seeded_rows(problem, powers=(3, 1)):
    """Return fixed rows within the bounds. A higher power leans to the lower bounds."""
    chance = random.Random(1)  # Unlike numpy's generators, this stream is the same for good.
    shares = np.array([[chance.random() ** power for _ in problem.xl] for power in powers])
    return problem.xl + shares * (problem.xu - problem.xl)


def write_fixture(path, sections):
    """Write compact JSON with a line for each entry, so that a diff shows what changed."""

    def lines(entries):
        return ",\n".join(
            f"{json.dumps(key)}:{json.dumps(value, separators=(',', ':'))}"
            for key, value in entries.items()
        )

    body = ",\n".join(f'"{name}":{{\n{lines(own)}\n}}' for name, own in sections.items())
    path.write_text(f"{{{body}}}\n")
