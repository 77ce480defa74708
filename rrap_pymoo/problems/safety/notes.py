"""The caveats that go with every answer about a safety function."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace

from rrap_pymoo.errors import listing
from rrap_pymoo.model.allowance import with_allowance
from rrap_pymoo.model.arrays import Floats
from rrap_pymoo.model.measures import HOURS_A_YEAR
from rrap_pymoo.model.safety import LARGEST_ACCURATE
from rrap_pymoo.subsystems.channels import VotedChannels

_TYPICAL_COVERAGE, _TYPICAL_YEARS = 0.9, 10.0
_SHORTEST_USUAL_INTERVAL, _LOWEST_USUAL_BETA = 168.0, 0.005
_ROUTES = {
    "61511": "Fault tolerance is judged by route 61511: the least that IEC 61511 asks for.",
    "1H": "Fault tolerance is judged by route 1H of IEC 61508, from each device's type and safe "
    "failure fraction.",
    "none": "The route is none, so fault tolerance was not checked: the SIL is by probability.",
}
_POOR = (
    "the equations are cautious but poor, since lambda_du times the time that a failure can stay "
    f"hidden passes {LARGEST_ACCURATE}"
)


def of_the_model(models: Sequence[VotedChannels]) -> list[str]:
    context, parts = models[0].context, [part for model in models for part in model.spec.parts]
    said = [
        "This covers random hardware failures only, by the simplified equations of IEC 61508-6. "
        "Prior use and systematic capability are unchecked: it is a design aid, and no "
        "certificate.",
        _ROUTES[context.route],
        "pfh assumes that a detected failure which defeats the vote trips the plant.",
    ]
    if context.replacement is not None:
        years = context.replacement / HOURS_A_YEAR
        said.append(f"The SIL lapses after {years:g} years, when the devices must be replaced.")
        if late := sorted(
            hours for hours in _offered(models) if hours > with_allowance(context.replacement)
        ):
            hours = listing(f"{interval:g}" for interval in late)
            said.append(f"A test interval of {hours} hours is longer than that, and is no choice.")
    if any(model.lacks_coverage.any() for model in models):
        said.append("Perfect proof tests were assumed wherever no test_coverage was given.")
    if any(part.common_cause_detected is None and part.lambda_dd for part in parts):
        said.append("common_cause_detected was taken as half of common_cause, where not given.")
    if context.route == "1H" and any(part.device_type is None for part in parts):
        said.append("Devices with no device_type were taken as type B, the stricter.")
    if any(p.test_cost for p in parts) and any(p.test_cost is None for p in parts):
        said.append("Tests were taken to be free wherever no test_cost was given.")
    idle = {
        "test_intervals": bool(context.test_intervals) and all(m.fixed.all() for m in models),
        "test_coverage": context.test_coverage is not None
        and all(part.test_coverage is not None for part in parts),
        "common_cause": context.common_cause is not None
        and all(
            part.common_cause is not None or model.spec.common_cause is not None
            for model in models
            for part in model.spec.parts
        ),
    }
    said += _unlikely_betas(models)
    unused = (name for name, is_idle in idle.items() if is_idle)
    return said + [
        f"The setting {name} has no effect: every device has its own." for name in unused
    ]


def _unlikely_betas(models: Sequence[VotedChannels]) -> list[str]:
    """A fraction under a heading in percent is a hundredth of what was meant."""
    low = [
        f"{name!r} in {model.name!r} ({100 * beta:g}%)"
        for model in models
        if model.most > 1
        for name, beta in zip(model.part_names, model.devices.beta, strict=True)
        if beta < _LOWEST_USUAL_BETA
    ]
    text = (
        f"common_cause is under {_LOWEST_USUAL_BETA:.1%} for {listing(low)}, which flatters every "
        "vote. Check that a fraction was not read as a percentage."
    )
    return [text] if low else []


def _unlikely_intervals(intervals: Iterable[float]) -> list[str]:
    """Months or years with no unit are read as hours, and would flatter the level."""
    short = [f"{hours:g}" for hours in sorted(set(intervals)) if hours < _SHORTEST_USUAL_INTERVAL]
    text = (
        f"A test interval of {listing(short)} hours is less than a week. If months or years were "
        "meant, give the unit: until then, the figures and the SIL are too good."
    )
    return [text] if short else []


def _offered(models: Sequence[VotedChannels]) -> set[float]:
    return {hours for m in models for part in range(len(m.fixed)) for hours in m.offered(part)}


def of_any_design(models: Sequence[VotedChannels]) -> list[str]:
    """For an answer with several designs."""
    poor = [
        repr(m.name) for m in models if _exposure(m, m.every_way).max(initial=0) > LARGEST_ACCURATE
    ]
    said = [f"For some choices in subsystem {listing(poor)}, {_POOR}."] if poor else []
    return said + _unlikely_intervals(_offered(models))


def of_a_design(models: Sequence[VotedChannels], genes: Sequence[Floats]) -> list[str]:
    """`genes` has one row for each subsystem."""
    pairs = list(zip(models, genes, strict=True))
    said = _unlikely_intervals(float(model.interval(row)[0]) for model, row in pairs)
    for model, row in pairs:
        if (exposure := _exposure(model, row)[0]) > LARGEST_ACCURATE:
            said.append(f"In subsystem {model.name!r} {_POOR}: it is {exposure:.2g}.")
        if row[0, 3] < 0 and model.offered(int(row[0, 0])):
            said.append(
                f"Subsystem {model.name!r} was scored at its own test interval of {-row[0, 3]:g} "
                "hours, which is not among those offered."
            )
    if any(model.lacks_coverage[int(row[0, 0])] for model, row in pairs):
        said.append(_with_imperfect_tests(pairs))
    return said


def _exposure(model: VotedChannels, genes: Floats) -> Floats:
    return model.devices.undetected[genes[:, 0].astype(int)] * model.hidden_time(genes)


def _with_imperfect_tests(pairs: Sequence[tuple[VotedChannels, Floats]]) -> str:
    context = pairs[0][0].context
    longest = max(float(model.interval(row)[0]) for model, row in pairs)
    replacement = context.replacement or max(HOURS_A_YEAR * _TYPICAL_YEARS, longest)
    totals = dict.fromkeys(["pfd", pairs[0][0].figure], 0.0)
    for model, row in pairs:
        twin = copy(model)
        twin.context = replace(context, replacement=replacement)
        figures = twin.figures(row, _TYPICAL_COVERAGE)
        totals = {name: total + float(figures[name][0]) for name, total in totals.items()}
    return (
        f"With a test_coverage of {_TYPICAL_COVERAGE} instead of perfect tests, and devices "
        f"replaced after {replacement / HOURS_A_YEAR:g} years, "
        + " and ".join(f"{name} would be {total:.3g}" for name, total in totals.items())
        + "."
    )
