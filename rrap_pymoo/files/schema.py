"""The keys of a problem file. They are the keywords of the problem classes."""

from typing import Annotated, Any, ClassVar

from pydantic import model_validator

from rrap_pymoo.files.validation import Built, Name, Number, Section, Whole, tidy_key
from rrap_pymoo.files.values import Arrangement, Demand, Distribution, Limit, Rate
from rrap_pymoo.inputs import multistate
from rrap_pymoo.inputs.parts import Part, Subsystem, Weibull
from rrap_pymoo.model.risk import FailureMode
from rrap_pymoo.problems.redundancy import TunableSubsystem


class WeibullSection(Section):
    makes: ClassVar = Weibull
    shape: Number
    scale: Number


class PartSection(Section):
    makes: ClassVar = Part
    name: Name
    uses: dict[str, Number] | None = None
    reliability: Number | None = None
    unreliability: Number | None = None
    failure_rate: Rate = None
    mtbf: Number | None = None
    weibull: Annotated[WeibullSection, Built] | None = None
    distribution: Distribution | None = None
    repair_rate: Number | None = None
    mttr: Number | None = None
    crew_cost: Number | None = None


class CountedSection(Section):
    name: Name
    k: Whole | None = None
    min: Whole | None = None
    max: Whole | None = None
    strategy: str | None = None


class SubsystemSection(CountedSection):
    makes: ClassVar = Subsystem
    parts: list[Annotated[PartSection, Built]]
    mixing: bool | None = None
    crew_cost: Number | None = None


class TunableSection(CountedSection):
    makes: ClassVar = TunableSubsystem
    r_min: Number | None = None
    r_max: Limit = None
    constants: dict[str, Number] | None = None


class FailureModeSection(Section):
    makes: ClassVar = FailureMode
    name: Name
    severity: Number
    detection: Number
    when: Name


class ProblemFile(Section):
    title: str | None = None
    description: str | None = None
    limits: dict[str, Limit] | None = None
    target: Limit = None
    minimize: str | None = None
    objectives: list[str] | None = None
    alpha: Number | None = None

    @model_validator(mode="before")
    @classmethod
    def _spread_defaults(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Give each subsystem what `every_subsystem` says, unless it says otherwise."""
        keys = {tidy_key(key): key for key in data}
        defaults, subsystems = (data.get(keys.get(k, k)) for k in ("every_subsystem", "subsystems"))
        if not isinstance(defaults, dict) or not isinstance(subsystems, list):
            return data
        spread = [defaults | own if isinstance(own, dict) else own for own in subsystems]
        rest = {key: value for key, value in data.items() if key != keys["every_subsystem"]}
        return rest | {keys["subsystems"]: spread}


class SystemFile(ProblemFile):
    structure: Arrangement = None
    failure_modes: list[Annotated[FailureModeSection, Built]] | None = None
    tradeoff: Number | None = None
    default_tradeoff: Number | None = None
    risk_scale: Number | None = None


class MissionKeys(Section):
    mission_time: Number | None = None
    strategy: str | None = None
    switch_model: str | None = None
    switch_reliability: Number | None = None
    switch_rate: Number | None = None


class FuzzyKeys(Section):
    defuzzifier: str | None = None
    rate_alpha: Number | None = None


class ListedFile(SystemFile):
    parts_list: str | None = None
    subsystems: list[Annotated[SubsystemSection, Built]] | None = None


class CatalogFile(ListedFile, MissionKeys, FuzzyKeys):
    mixing: bool | None = None


class StochasticFile(CatalogFile):
    quantile: Number | None = None
    draws: Whole | None = None
    draw_seed: Whole | None = None


class RedundancyFile(SystemFile, MissionKeys):
    resources: dict[str, Any]
    constants: dict[str, Number] | None = None
    subsystems: list[Annotated[TunableSection, Built]]


class FuzzyRateFile(RedundancyFile, FuzzyKeys):
    rate_factors: Rate


class OfferSection(Section):
    makes: ClassVar = multistate.Offer
    supplier: Name
    unit_price: Number
    order_price: Number | None = None
    stock: Whole | None = None


class PartActivitySection(Section):
    makes: ClassVar = multistate.PartActivity
    name: Name
    effects: dict[str, Number]
    fixed_cost: Number | None = None
    unit_cost: Number | None = None


class SubsystemActivitySection(Section):
    makes: ClassVar = multistate.SubsystemActivity
    name: Name
    cost: Number
    effects: dict[str, dict[str, Number]]


class VersionSection(Section):
    makes: ClassVar = multistate.Version
    name: Name
    performance: list[Number]
    rates: dict[str, Number] | None = None
    probabilities: list[Number] | None = None
    price: Number | None = None
    stock: Whole | None = None
    offers: list[Annotated[OfferSection, Built]] | None = None
    activities: list[Annotated[PartActivitySection, Built]] | None = None


class MultiStateSubsystemSection(Section):
    makes: ClassVar = multistate.MultiStateSubsystem
    name: Name
    versions: list[Annotated[VersionSection, Built]]
    max: Whole | None = None
    activities: list[Annotated[SubsystemActivitySection, Built]] | None = None


class SystemSection(Section):
    makes: ClassVar = multistate.System
    name: Name
    subsystems: list[Name] | None = None
    floor: Limit = None
    demand: Demand = None


class DiscountSection(Section):
    makes: ClassVar = multistate.Discount
    from_total: Number
    factor: Number


class SupplierSection(Section):
    makes: ClassVar = multistate.Supplier
    name: Name
    discounts: list[Annotated[DiscountSection, Built]] | None = None


class MultiStateFile(ProblemFile):
    subsystems: list[Annotated[MultiStateSubsystemSection, Built]]
    systems: list[Annotated[SystemSection, Built]] | None = None
    suppliers: list[Annotated[SupplierSection, Built]] | None = None
    demand: Demand = None
    mission_time: Number | None = None
    steady_state: bool | None = None
