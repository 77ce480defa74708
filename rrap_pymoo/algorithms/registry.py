"""Algorithms and operators by name."""

from importlib import import_module
from typing import Any

from pymoo.core.algorithm import Algorithm

from rrap_pymoo.errors import InputError, check_choice
from rrap_pymoo.problems.base import keywords_of

# Each is imported when it is first used, since some of pymoo's take a second to load.
ALGORITHMS = {
    "auto": "exact:Auto",
    "exact": "exact:Exact",
    "memetic": "memetic:Memetic",
    "cuckoo": "cuckoo:Cuckoo",
    "ica": "ica:ICA",
    "ga-max-min": "ga_max_min:MaxMinGA",
    "weighted-sum": "weighted_sum:WeightedSum",
    "ga": "stock:GA",
    "de": "stock:DE",
    "pso": "stock:PSO",
    "nsga2": "stock:NSGA2",
    "nsga3": "stock:NSGA3",
    "sms-emoa": "stock:SMSEMOA",
}
OPERATORS = {
    "egg-laying": "EggLaying",
    "k-means": "KMeansGrouping",
    "migration": "Migration",
    "assimilation": "Assimilation",
    "revolution": "Revolution",
    "max-min": "MaxMinMutation",
    "count-moves": "CountMoves",
    "tournament": "TournamentSelection",
    "roulette": "RouletteSelection",
    "random": "RandomSelection",
    "two-point": "TwoPointSubsystemCrossover",
    "uniform": "UniformSubsystemCrossover",
}
_OPERATOR_SETTINGS = (
    "laying",
    "grouping",
    "migration",
    "assimilation",
    "revolution",
    "selection",
    "crossover",
    "mutation",
)


def build_algorithm(name: Any, settings: dict[str, Any]) -> Algorithm:
    """Build an algorithm. An operator, or an inner algorithm, may be a name or a table with one."""
    module, _, title = ALGORITHMS[check_choice("algorithm", name, ALGORITHMS)].partition(":")
    built = dict(settings)
    for key, value in settings.items():
        if key == "crossover" and isinstance(value, list | tuple):
            built[key] = [_build_setting(key, each) for each in value]
        elif key in (*_OPERATOR_SETTINGS, "algorithm"):
            built[key] = _build_setting(key, value)
    return getattr(import_module(f"rrap_pymoo.algorithms.{module}"), title)(**built)


def _build_setting(key: str, value: Any) -> Any:
    if not isinstance(value, str | dict):
        return value
    settings = {"name": value} if isinstance(value, str) else dict(value)
    if "name" not in settings:
        raise InputError(f"The {key} has no name; give one, such as name = 'tournament'.")
    build = build_algorithm if key == "algorithm" else _build_operator
    return build(settings.pop("name"), settings)


def _build_operator(name: Any, settings: dict[str, Any]) -> Any:
    title = OPERATORS[check_choice("operator", name, OPERATORS)]
    operator = getattr(import_module("rrap_pymoo.operators"), title)
    for key in settings:
        check_choice(f"setting of {name}:", key, keywords_of(operator))
    return operator(**settings)
