"""Which device, which vote and how often to test, in each subsystem of a safety function."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from rrap_pymoo.errors import InputError, check_whole, find_name, listing
from rrap_pymoo.inputs.fields import setting
from rrap_pymoo.inputs.parts import Subsystem
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.fuzzy import Limit
from rrap_pymoo.model.measures import HOURS_A_YEAR, TOTAL_COST
from rrap_pymoo.model.safety import DEMAND_MODES, HIGHEST_SIL, ROUTES, band_edge, ceiling_of
from rrap_pymoo.problems.listed import ListedPartsProblem, resources_of
from rrap_pymoo.problems.safety import notes
from rrap_pymoo.problems.safety.reach import why_out_of_reach
from rrap_pymoo.problems.system import Options
from rrap_pymoo.problems.total_cost import TotalCost
from rrap_pymoo.results.design import Design, SubsystemDesign, Violation
from rrap_pymoo.results.safety import SafetyDesign
from rrap_pymoo.subsystems.channels import SafetyContext, VotedChannels, refuse_what_is_undefined

_FIGURES = tuple(DEMAND_MODES.values())
_REFUSED = {
    "target": "give sil, or a limit on pfd or pfh",
    **dict.fromkeys(["loss", "downtime_cost"], "its total_cost takes years and trip_cost"),
    **dict.fromkeys(["failure_modes", "tradeoff", "default_tradeoff", "risk_scale"], "remove it"),
}


class SafetyProblem(ListedPartsProblem):
    """Choose each subsystem's device type, vote and proof-test interval, by IEC 61508-6, annex B.

    Each part needs `lambda_du`, `lambda_dd`, `lambda_s` and `mttr`, in hours, and a `common_cause`
    if there may be several. The subsystems are in series, and `max` is 4 unless given. `pfd`,
    `pfh`, `spurious_trips` and the resources can each be limited or be an objective. Keywords about
    reliability, such as `target`, are refused.

    Parameters
    ----------
    sil
        The level to reach, from 1 to 4. The goal is then the least `total_cost` or `cost`.
    test_intervals
        The proof-test intervals to choose among, in hours, for devices with no `test_interval`.
    demand_mode
        "low", which is judged by `pfd`, or "high", by `pfh`.
    route
        Whose least fault tolerance a SIL needs: "61511", "1H" or "none".
    common_cause, test_coverage
        For the devices that give none.
    trip_cost
        The cost of one spurious trip. Here `years` is also the time until devices are replaced,
        and `total_cost = cost + A × (yearly_cost + trip_cost × spurious_trips)`.

    Examples
    --------
    >>> from rrap_pymoo import Part, solve
    >>> rates = {"lambda_du": 1e-6, "lambda_dd": 0, "lambda_s": 1e-6, "mttr": 8}
    >>> valve = Subsystem("valve", [Part("ball", **rates, common_cause=0.1, uses={"cost": 9})])
    >>> design = solve(SafetyProblem([valve], sil=3, test_intervals=[8760])).design
    >>> design.to_dict()["design"][0]["vote"], round(design.pfd, 5)
    ('1oo2', 0.00046)
    """

    dependability = "safety"
    models: Sequence[VotedChannels]
    _context: SafetyContext

    def __init__(
        self,
        subsystems: Sequence[Subsystem],
        *,
        sil: int | None = None,
        test_intervals: Sequence[float] | float | None = None,
        demand_mode: str = "low",
        route: str | int | None = "61511",
        common_cause: float | None = None,
        test_coverage: float | None = None,
        trip_cost: float | None = None,
        **shared: Any,
    ) -> None:
        for name, remedy in _REFUSED.items():
            if shared.get(name) not in (None, (), []):
                raise InputError(f"{name} is not defined for a safety function; {remedy}.")
        used = resources_of(subsystems)
        for spec in subsystems:
            refuse_what_is_undefined(spec)
        years = setting("years", shared.pop("years", None))
        # Total cost adds over subsystems here, so it is a plain resource.
        self._prices = TotalCost.of_trips(used, years, shared.pop("discount_rate", None), trip_cost)
        self.resource_names = _resources(used, has_total_cost=years is not None)
        self._context = context = SafetyContext(
            self.resource_names,
            common_cause=setting("common_cause", common_cause),
            demand_mode=find_name("demand_mode", demand_mode, DEMAND_MODES),
            route=find_name("route", str(route), ROUTES),
            sil=None if sil is None else check_whole("sil", sil, 1, HIGHEST_SIL),
            test_intervals=_intervals(test_intervals),
            test_coverage=setting("test_coverage", test_coverage),
            replacement=None if years is None else HOURS_A_YEAR * years,
            prices=self._prices.measure.weights if self._prices else {},
        )
        if "route" in self.arguments:
            self.arguments["route"] = context.route
        super().__init__(subsystems, **shared)
        if len(self.structure.singles) < len(subsystems):
            raise InputError(
                "The structure of a safety function must be a series: its subsystems' figures are "
                "averages over time, which add but must not be multiplied. Give redundancy as "
                "channels of one subsystem."
            )
        if context.sil is not None:
            ceilings, most = self.goal.ceilings, ceiling_of(context.sil, context.demand_mode)
            ceilings[self._figure] = min(ceilings.get(self._figure, most), most)
        self._adopt(subsystems, context)
        self.unsolvable = self.unsolvable or self._lacks_an_interval()

    @property
    def _figure(self) -> str:
        return DEMAND_MODES[self._context.demand_mode]

    def _chosen_objectives(
        self,
        objectives: Sequence[str] | str | None,
        minimize: str | None,
        target: Limit | None,
        limits: Mapping[str, Limit | None] | None,
    ) -> Sequence[str] | str:
        given = super()._chosen_objectives(objectives, minimize, target, limits)
        if objectives is None and minimize is None:
            given = [(self._context.sil and self._money) or self._figure]
        names = [name.strip() for name in given.split(",")] if isinstance(given, str) else given
        if not isinstance(names, Sequence):
            return names
        asked = [*names, *(limits if isinstance(limits, Mapping) else ())]
        if not self._prices and TOTAL_COST in (str(name).strip().casefold() for name in asked):
            raise InputError("total_cost needs years, the time until the devices are replaced.")
        return [find_name("objective", name, self.resource_names) for name in names]

    def _needs_a_target(self, minimize: str, limits: Mapping[str, Limit | None] | None) -> bool:
        return False

    @property
    def _money(self) -> str | None:
        return next((name for name in (TOTAL_COST, "cost") if name in self.resource_names), None)

    def _lacks_an_interval(self) -> InputError | None:
        for model in self.models:
            if not (self._context.test_intervals or model.fixed.all()):
                return InputError(
                    f"Subsystem {model.name!r} has no test interval. Set test_intervals, such as "
                    "4380,8760 hours, or give each device a test_interval."
                )
            if not len(model.every_way):
                return InputError(
                    f"Every test interval of subsystem {model.name!r} is longer than years, the "
                    "time until its devices are replaced. Give a shorter one."
                )
        return None

    def for_front(self) -> Self:
        if self.n_obj > 1:
            return self
        others = [*self.goal.objectives, self._money or "spurious_trips"]
        return self.replace(objectives=(self._figure, next(n for n in others if n != self._figure)))

    def options(self, subsystem: int) -> Options:
        options = super().options(subsystem)
        # Failure only breaks ties by the figure. Beside that itself, it would only slow fronts.
        is_compared = self.goal.rests_on(self._figure)
        return replace(options, failure=0 * options.failure) if is_compared else options

    def _importance(self, design: Design) -> Floats:
        return np.ones(len(self.models))

    def ceiling_text(self, key: str) -> str:
        sil, mode = self._context.sil, self._context.demand_mode
        if sil and key == self._figure and self.limits[key] == ceiling_of(sil, mode):
            return f"the {key} that SIL {sil} allows, which is below {band_edge(sil, mode):g}"
        return super().ceiling_text(key)

    def why_infeasible(self) -> str:
        sil, others = self._context.sil, [key for key in self.limits if key != self._figure]
        if sil is not None and (why := why_out_of_reach(self.models, sil)):
            return why
        within = f"SIL {sil} can be reached, but not within the limits on {listing(others)}. "
        return within * bool(sil and others) + super(ListedPartsProblem, self).why_infeasible()

    def _notes(self, design: Design | None = None) -> tuple[str, ...]:
        return (*super()._notes(design), *([] if design else notes.of_any_design(self.models)))

    def _model_notes(self) -> list[str]:
        said = notes.of_the_model(self.models)
        if self._context.sil and not self._money and self.goal.objectives == (self._figure,):
            said.append(f"No device has a cost, so {self._figure} is minimised.")
        return [*said, *(self._prices.notes if self._prices else ())]

    def _design_notes(self, design: Design) -> list[str]:
        x = self.encode(design.to_dict())
        return notes.of_a_design(self.models, [x[None, span] for span in self.gene_slices])

    def _design(
        self,
        x: Floats,
        values: dict[str, float],
        q: Floats,
        subsystems: tuple[SubsystemDesign, ...],
        violations: list[Violation],
    ) -> Design:
        context, limits = self._context, self.limits
        if context.sil and limits[self._figure] == ceiling_of(context.sil, context.demand_mode):
            limits[self._figure] = band_edge(context.sil, context.demand_mode)
        return SafetyDesign(
            dependability=self.dependability,
            failure=values[self._figure],
            pfd=values["pfd"],
            pfh=values["pfh"],
            demand_mode=context.demand_mode,
            route=context.route,
            resources={name: values[name] for name in self.resource_names if name not in _FIGURES},
            limits=limits,
            subsystems=tuple(map(self._with_figures_apart, subsystems)),
            violations=tuple(violations),
            total_cost_terms=self._prices.apart(values) if self._prices else {},
        )

    def _with_figures_apart(self, subsystem: SubsystemDesign) -> SubsystemDesign:
        resources = dict(subsystem.resources)
        figures = {name: resources.pop(name) for name in _FIGURES}
        others = (subsystem.others or {}) | figures
        return replace(subsystem, failure=figures[self._figure], resources=resources, others=others)


def _resources(used: Sequence[str], *, has_total_cost: bool) -> tuple[str, ...]:
    worked_out = ("spurious_trips", TOTAL_COST, *_FIGURES, "sil", "risk_reduction_factor")
    if taken := [repr(name) for name in used if name in worked_out]:
        raise InputError(f"A resource is named {listing(taken)}, which is worked out; rename it.")
    added = ["yearly_cost", "spurious_trips", *[TOTAL_COST] * has_total_cost, *_FIGURES]
    return tuple(dict.fromkeys([*used, *added]))


def _intervals(given: Any) -> tuple[float, ...]:
    if given is None:
        return ()
    items = given if isinstance(given, list | tuple | range | np.ndarray) else [given]
    return tuple(sorted({setting("test_intervals", 0 if item is None else item) for item in items}))
