"""pymoo operators, for the algorithms here and for pymoo's own."""

from rrap_pymoo.operators.crossover import TwoPointSubsystemCrossover, UniformSubsystemCrossover
from rrap_pymoo.operators.cuckoo import EggLaying, KMeansGrouping, Migration
from rrap_pymoo.operators.imperialist import Assimilation, Revolution
from rrap_pymoo.operators.mutation import CountMoves, MaxMinMutation
from rrap_pymoo.operators.repair import LimitRepair
from rrap_pymoo.operators.sampling import UniformSampling
from rrap_pymoo.operators.selection import RandomSelection, RouletteSelection, TournamentSelection

__all__ = [
    "Assimilation",
    "CountMoves",
    "EggLaying",
    "KMeansGrouping",
    "LimitRepair",
    "MaxMinMutation",
    "Migration",
    "RandomSelection",
    "Revolution",
    "RouletteSelection",
    "TournamentSelection",
    "TwoPointSubsystemCrossover",
    "UniformSampling",
    "UniformSubsystemCrossover",
]
