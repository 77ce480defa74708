from .algorithms.cuckoo import Cuckoo
from .algorithms.exact import Auto, Exact
from .algorithms.ga_max_min import MaxMinGA
from .algorithms.ica import ICA
from .algorithms.memetic import Memetic
from .algorithms.weighted_sum import WeightedSum
from .errors import InputError, InputWarning, NoDesignWarning, TooLargeError
from .files.problem_file import get_problem, list_problems, load_problem
from .files.recipes import get_algorithm, list_algorithms
from .files.results import load_design, save_result
from .inputs.multistate import (
    Discount,
    MultiStateSubsystem,
    Offer,
    PartActivity,
    SubsystemActivity,
    Supplier,
    System,
    Version,
)
from .inputs.parts import Part, Subsystem
from .inputs.tunable import TunableSubsystem
from .model.arrays import mpi
from .model.distributions import fit_distribution
from .model.formula import Monotone
from .model.fuzzy import FuzzyLimit, Triangle
from .model.laws import Law
from .model.lives import Weibull
from .model.risk import FailureMode
from .model.structure.expression import Blocks, Network, Paths
from .problems.base import AllocationProblem
from .problems.catalog import CatalogProblem
from .problems.fuzzy_rates import FuzzyRateProblem
from .problems.multistate.problem import MultiStateProblem
from .problems.redundancy import RedundancyProblem
from .problems.repairable import RepairableProblem
from .problems.risk import RiskProblem
from .problems.safety.problem import SafetyProblem
from .problems.stochastic import StochasticProblem
from .results.answers import Front, Solution
from .results.design import Design
from .studies.assessment import assess
from .studies.comparison import compare
from .studies.explanation import compromise, explain
from .studies.rule_base import RuleBase
from .studies.runs import find_front, solve
from .studies.scenarios import solve_scenarios
from .studies.sweeps import sweep
from .subsystems.base import SubsystemModel
from .subsystems.kinds import register_subsystem
from .views.charts import (
    plot_membership,
    plot_rule_check,
    plot_scenarios,
    plot_sweep,
)
from .views.diagram import plot_diagram
from .views.fault_trees import plot_fault_trees
from .views.fronts import plot_front
from .views.inference import plot_inference
from .views.report import save_report
from .views.searches import plot_comparison, plot_convergence
from .views.style import save_plot

__all__ = [
    "ICA",
    "AllocationProblem",
    "Auto",
    "Blocks",
    "CatalogProblem",
    "Cuckoo",
    "Design",
    "Discount",
    "Exact",
    "FailureMode",
    "Front",
    "FuzzyLimit",
    "FuzzyRateProblem",
    "InputError",
    "InputWarning",
    "Law",
    "MaxMinGA",
    "Memetic",
    "Monotone",
    "MultiStateProblem",
    "MultiStateSubsystem",
    "Network",
    "NoDesignWarning",
    "Offer",
    "Part",
    "PartActivity",
    "Paths",
    "RedundancyProblem",
    "RepairableProblem",
    "RiskProblem",
    "RuleBase",
    "SafetyProblem",
    "Solution",
    "StochasticProblem",
    "Subsystem",
    "SubsystemActivity",
    "SubsystemModel",
    "Supplier",
    "System",
    "TooLargeError",
    "Triangle",
    "TunableSubsystem",
    "Version",
    "Weibull",
    "WeightedSum",
    "assess",
    "compare",
    "compromise",
    "explain",
    "find_front",
    "fit_distribution",
    "get_algorithm",
    "get_problem",
    "list_algorithms",
    "list_problems",
    "load_design",
    "load_problem",
    "mpi",
    "plot_comparison",
    "plot_convergence",
    "plot_diagram",
    "plot_fault_trees",
    "plot_front",
    "plot_inference",
    "plot_membership",
    "plot_rule_check",
    "plot_scenarios",
    "plot_sweep",
    "register_subsystem",
    "save_plot",
    "save_report",
    "save_result",
    "solve",
    "solve_scenarios",
    "sweep",
]
