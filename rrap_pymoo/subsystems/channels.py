"""Like channels of a safety function, which vote and are proof-tested."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rrap_pymoo.errors import InputError, TooLargeError, check_choice, check_number, check_whole
from rrap_pymoo.inputs.devices import DEVICE_FIELDS, vote_in
from rrap_pymoo.inputs.fields import fields_of
from rrap_pymoo.inputs.parts import Part, Subsystem
from rrap_pymoo.model.allowance import ALLOWANCE, with_allowance
from rrap_pymoo.model.arrays import Floats, Ints, failure_of
from rrap_pymoo.model.measures import HOURS_A_YEAR, TOTAL_COST
from rrap_pymoo.model.safety import DEMAND_MODES, Devices, sils_by_tolerance
from rrap_pymoo.results.design import Violation, outside_range
from rrap_pymoo.subsystems.base import Context, Gene, SubsystemModel, stated

USUAL_MOST, MOST_CHANNELS = 4, 100
_HIGHEST_RATE = 0.01
"""An hour. No device fails so often, and a safe rate that high would buy a SIL by route 1H."""
_OF_A_DEVICE = (*DEVICE_FIELDS, "mttr", "repair_rate", "common_cause")
_OF_A_SUBSYSTEM = ("k", "min", "max", "common_cause", "test_interval")


@dataclass(frozen=True)
class SafetyContext(Context):
    """Times are in hours. `prices` are the weights of total cost on other resources."""

    demand_mode: str = "low"
    route: str = "61511"
    sil: int | None = None
    test_intervals: tuple[float, ...] = ()
    test_coverage: float | None = None
    replacement: float | None = None
    prices: Mapping[str, float] = field(default_factory=dict)


class VotedChannels(SubsystemModel):
    """Genes are the device type, the count n, the vote k, and the test interval's number.

    A design that is only scored may have any interval. Its gene is then minus the hours.

    `pfd` and `pfh` add over subsystems, so they are columns of `use`. `failure` only ranks designs
    that tie: its hazard is the demand mode's figure.
    """

    context: SafetyContext

    def __init__(self, spec: Subsystem, context: Context) -> None:
        if not isinstance(context, SafetyContext):
            raise InputError(f"Subsystem {spec.name!r} has lambda_du; use the safety model.")
        super().__init__(spec, context)
        self.part_names, self.figure = (
            [p.name for p in spec.parts],
            DEMAND_MODES[context.demand_mode],
        )
        self.least = int(max(spec.min or 1, spec.k or 1))
        self.most = int(spec.max or max(USUAL_MOST, self.least))
        if self.most > MOST_CHANNELS:
            raise TooLargeError(
                f"Subsystem {self.name!r} may have {self.most} channels, past the limit of "
                f"{MOST_CHANNELS}. Lower its max."
            )
        self._votes = (1, self.most) if spec.k is None else (int(spec.k),) * 2
        self.devices = Devices(*np.array([self._device(part) for part in spec.parts]).T)
        self.lacks_coverage = np.array(
            [self._stated("test_coverage", p) is None for p in spec.parts]
        )
        self._test_cost = np.array([part.test_cost or 0.0 for part in spec.parts])
        self.fixed = np.array([self._stated("test_interval", p) or 0.0 for p in spec.parts])
        """By device type, the interval that is no decision, or 0."""
        self._intervals = np.array(context.test_intervals or [0.0])
        self._sils = np.array(
            [
                sils_by_tolerance(context.route, context.demand_mode, device_type(part), fraction)
                for part, fraction in zip(spec.parts, self.devices.safe_fraction(), strict=True)
            ]
        )

    @classmethod
    def _takes(cls, spec: Subsystem, context: Context) -> bool:
        return any(part.lambda_du is not None for part in spec.parts)

    def _stated(self, name: str, part: Part) -> Any:
        return stated(name, part, self.spec, self.context)

    def _device(self, part: Part) -> list[float]:
        where, mttr = f"Device {part.name!r} in subsystem {self.name!r}", _repair_time(part)
        needed = {name: getattr(part, name) for name in ("lambda_du", "lambda_dd", "lambda_s")}
        for name, value in (needed | {"mttr": mttr}).items():
            if value is None:
                raise InputError(f"{where} has no {name}; give it, even if it is 0.")
            if name in needed and value > _HIGHEST_RATE:
                raise InputError(
                    f"{where} has a {name} of {value:g} an hour, which no safety device has. If "
                    f"that is in FIT, give {value * 1e-9:g}, or head its column '{name} (FIT)'."
                )
        beta, coverage = self._stated("common_cause", part), self._stated("test_coverage", part)
        if beta is None and self.most > 1:
            raise InputError(
                f"{where} has no common_cause, and a silent 0 would flatter every vote. Give its "
                "β, such as 0.1, or give the subsystem a max of 1."
            )
        if coverage is not None and coverage < 1 and self.context.replacement is None:
            raise InputError(
                f"{where} has test_coverage {coverage:g}, and what tests miss stays until it is "
                "replaced. Set years, the time until then."
            )
        beta, detected = beta or 0.0, part.common_cause_detected
        shares = (
            beta,
            beta / 2 if detected is None else detected,
            1 if coverage is None else coverage,
        )
        return [float(value or 0.0) for value in (*needed.values(), mttr, *shares)]

    def genes(self) -> list[Gene]:
        return [
            self.gene("part", 0, len(self.part_names) - 1, "choice"),
            self.gene("count", self.least, self.most),
            self.gene("k", *self._votes, "choice"),
            self.gene(
                "test_interval", 0, (len(self._intervals) - 1) * (not self.fixed.all()), "choice"
            ),
        ]

    def interval(self, genes: Floats) -> Floats:
        fixed, number = self.fixed[_type(genes)], genes[:, 3]
        listed = self._intervals[np.maximum(number, 0).astype(int)]
        return np.where(number < 0, -number, np.where(fixed > 0, fixed, listed))

    def hidden_time(self, genes: Floats) -> Floats:
        devices, replacement = self.devices[_type(genes)], self.context.replacement or 0.0
        return devices.hidden_time(self.interval(genes), replacement)

    def figures(self, genes: Floats, coverage: float | None = None) -> dict[str, Floats]:
        """Return `pfd` and `pfh`. `coverage` is for the devices that were given none."""
        devices = self.devices
        if coverage is not None:
            devices = replace(
                devices, coverage=np.where(self.lacks_coverage, coverage, devices.coverage)
            )
        devices = devices[_type(genes)]
        hidden = devices.hidden_time(self.interval(genes), self.context.replacement or 0.0)
        pfd, pfh = devices.pfd_and_pfh(genes[:, 1], genes[:, 2], hidden)
        return {"pfd": pfd, "pfh": pfh}

    def highest_sil(self, genes: Floats) -> Ints:
        """Return the highest SIL that each design's fault tolerance allows."""
        return self._sils[_type(genes), np.clip(genes[:, 1] - genes[:, 2], 0, 2).astype(int)]

    def failure(self, genes: Floats) -> Floats:
        return failure_of(self.figures(genes)[self.figure])

    def use(self, genes: Floats) -> Floats:
        part, n, k, context = _type(genes), genes[:, 1], genes[:, 2], self.context
        use = dict(zip(context.resources, (n[:, None] * self.part_use[part]).T, strict=True))
        interval = self.interval(genes)
        tests = n * HOURS_A_YEAR / np.where(interval > 0, interval, np.inf)
        use["yearly_cost"] = use["yearly_cost"] + tests * self._test_cost[part]
        use["spurious_trips"] = self.devices[part].spurious_trips(
            n, k, trips_on_detection=context.demand_mode == "high"
        )
        use |= self.figures(genes)
        if context.prices:
            use[TOTAL_COST] = np.sum([w * use[key] for key, w in context.prices.items()], axis=0)
        return np.column_stack(list(use.values()))

    @cached_property
    def every_way(self) -> Floats:
        """The genes of each design that may be built, whatever its fault tolerance."""
        axes = np.meshgrid(*(np.arange(g.low, g.high + 1.0) for g in self.genes()), indexing="ij")
        genes = np.column_stack([axis.ravel() for axis in axes])
        is_distinct = (genes[:, 2] <= genes[:, 1]) & (
            (genes[:, 3] == 0) | (self.fixed[_type(genes)] == 0)
        )
        return genes[is_distinct & ~self._is_too_late(genes)]

    def options(self, room: Floats, compared: Ints | None) -> Floats:
        return self.every_way[self._breach(self.every_way) == 0]

    def _least_use(self) -> Floats:
        allowed = self._all_options()
        if len(ways := allowed if len(allowed) else self.every_way):
            return self.use(ways).min(axis=0)
        return np.zeros(len(self.context.resources))

    @property
    def _has_count_rule(self) -> bool:
        return True

    def _canonicalise(self, genes: Floats) -> None:
        genes[:, 0] = np.clip(genes[:, 0], 0, len(self.part_names) - 1)
        genes[:, 1] = np.clip(genes[:, 1], 1, MOST_CHANNELS)
        genes[:, 2] = np.clip(genes[:, 2], 1, genes[:, 1])
        is_free = self.fixed[_type(genes)] == 0
        genes[:, 3] = np.clip(genes[:, 3], 0, len(self._intervals) - 1) * is_free

    def _bring_into_range(self, genes: Floats) -> None:
        """Take the nearest design that is allowed, with the same device if there is one."""
        self._canonicalise(genes)
        rows = np.flatnonzero(self._breach(genes))
        if len(rows) and len(allowed := self._all_options()):
            apart = np.abs(genes[rows, None] - allowed)
            distance = apart[..., 1:].sum(axis=-1) + 1e3 * (apart[..., 0] > 0)
            genes[rows] = allowed[distance.argmin(axis=1)]

    def _is_too_late(self, genes: Floats) -> Any:
        return self.interval(genes) > with_allowance(self.context.replacement or np.inf)

    def _breach(self, genes: Floats) -> Floats:
        n, k = genes[:, 1], genes[:, 2]
        outside = np.abs(n - np.clip(n, self.least, self.most)) + np.abs(
            k - np.clip(k, *self._votes)
        )
        short = np.maximum((self.context.sil or 0) - self.highest_sil(genes), 0)
        return outside + short + self._is_too_late(genes)

    def _violations(self, genes: Floats) -> list[Violation]:
        context, (_, n, k, _), row = self.context, genes.tolist(), genes[None]
        broken = outside_range(self.name, "count", n, self.least, self.most)
        if self.spec.k is not None:
            broken += outside_range(self.name, "k", k, *self._votes)
        if self._is_too_late(row)[0]:
            hours, latest = float(self.interval(row)[0]), context.replacement or 0.0
            broken += outside_range(self.name, "test_interval", hours, 0, latest)
        if (highest := int(self.highest_sil(row)[0])) < (context.sil or 0):
            message = (
                f"Subsystem {self.name!r} votes {k:g}oo{n:g}. By route {context.route}, its fault "
                f"tolerance of {n - k:g} allows {level_text(highest)}, not SIL {context.sil}."
            )
            broken.append(Violation(f"{self.name} sil", highest, context.sil or 0, message))
        return broken

    def describe(self, genes: Floats) -> dict[str, Any]:
        part, n, k = map(int, genes[:3])
        return {
            "count": n,
            "parts": {self.part_names[part]: n},
            "k": k,
            "vote": f"{k}oo{n}",
            "test_interval": float(self.interval(genes[None])[0]),
            "highest_sil": int(self.highest_sil(genes[None])[0]),
        }

    def encode(self, entry: Mapping[str, Any]) -> list[float]:
        where = f"in subsystem {self.name!r}"
        parts = entry.get("parts") or {entry.get("part"): None}
        if not isinstance(parts, Mapping) or len(parts) != 1:
            raise InputError(f"The design needs one device type {where}; its channels are alike.")
        ((name, count),) = parts.items()
        if name is None and len(self.part_names) > 1:
            raise InputError(f"The design needs a part {where}: the type of its devices.")
        name = check_choice(f"part {where}:", name or self.part_names[0], self.part_names)
        part, (k, n) = self.part_names.index(name), self._read_vote(entry, count)
        if n > 1 and self._stated("common_cause", self.spec.parts[part]) is None:
            raise InputError(f"The design has {n} of {name!r} {where}; give their common_cause.")
        return [part, n, k, self._read_interval(entry, part)]

    def _read_vote(self, entry: Mapping[str, Any], count: Any) -> tuple[int, int]:
        where, text = f"of subsystem {self.name!r}", entry.get("vote")
        if (vote := (None, None) if text is None else vote_in(str(text))) is None:
            raise InputError(f"The vote {where} is {text!r}; write it as in 2oo3.")
        counts = {
            check_whole(f"The count {where}", value, 1, MOST_CHANNELS)
            for value in (vote[1], count, entry.get("count"))
            if value is not None
        }
        votes = {
            check_whole(f"k {where}", value, 1, max(counts, default=MOST_CHANNELS))
            for value in (vote[0], entry.get("k"))
            if value is not None
        }
        if not votes and (counts == {1} or self.spec.k is not None):
            votes = {min(self._votes[0], *counts, MOST_CHANNELS)}
        if not (counts and votes):
            raise InputError(f"The design needs the vote {where}, such as 2oo3.")
        if len(counts) > 1 or len(votes) > 1:
            raise InputError(f"The vote, count and k {where} disagree; make them agree.")
        return votes.pop(), counts.pop()

    def _read_interval(self, entry: Mapping[str, Any], part: int) -> float:
        offered = self.offered(part)
        if entry.get("test_interval") is None and len(offered) == 1:
            return 0.0
        what = f"The test_interval of subsystem {self.name!r}, in hours,"
        hours = check_number(what, entry.get("test_interval"), 0, exclusive=True)
        matches = np.flatnonzero(np.isclose(offered, hours, rtol=ALLOWANCE, atol=0))
        return float(matches[0]) if len(matches) else -hours

    def offered(self, part: int) -> tuple[float, ...]:
        """Return the test intervals to choose among for a device type."""
        return (float(self.fixed[part]),) if self.fixed[part] else self.context.test_intervals


def _type(genes: Floats) -> Ints:
    return genes[:, 0].astype(int)


def level_text(sil: int) -> str:
    return f"SIL {sil}" if sil else "no SIL"


def device_type(part: Part) -> str:
    text = str(part.device_type or "B").strip().upper().removeprefix("TYPE").strip()
    return check_choice(f"device_type of {part.name!r}:", text, ("A", "B"))


def _repair_time(part: Part) -> float | None:
    return part.mttr if part.repair_rate is None else 1 / part.repair_rate


def refuse_what_is_undefined(spec: Subsystem) -> None:
    """Refuse each field that the equations would ignore."""
    owners: list[tuple[Any, str, tuple[str, ...]]] = [
        (part, f"Part {part.name!r} in subsystem {spec.name!r}", _OF_A_DEVICE)
        for part in spec.parts
    ]
    for owner, where, known in [*owners, (spec, f"Subsystem {spec.name!r}", _OF_A_SUBSYSTEM)]:
        for name, declared in fields_of(Subsystem if owner is spec else Part).items():
            value = getattr(owner, name)
            is_idle = (name, value) in (("strategy", "active"), ("mixing", False), ("installed", 0))
            if name not in known and value is not None and not is_idle:
                remedy = (
                    "give lambda_du, lambda_dd and lambda_s" if declared.is_life else "remove it"
                )
                raise InputError(
                    f"{where} has {name}, which is not defined for a safety function; {remedy}."
                )
    if spec.min == 0:
        raise InputError(f"Subsystem {spec.name!r} has min = 0, but a vote needs a channel.")
