"""The columns that are no field: which are resources, and what is said of the rest."""

import re
from collections import Counter
from dataclasses import replace
from itertools import combinations

from rrap_pymoo.errors import InputError, check_number, listing, misspelt, note, warn
from rrap_pymoo.files import doubts
from rrap_pymoo.files.claims import NOTE, settle
from rrap_pymoo.files.column import DASHES, NOT_GIVEN, Column, text_of
from rrap_pymoo.files.conversion import Resource, Units, shared_unit
from rrap_pymoo.files.headings import COLUMNS, NAMES, heading_of, stems, words_of
from rrap_pymoo.files.roles import Roles
from rrap_pymoo.files.table import Table, is_row_count
from rrap_pymoo.files.units import NONE, Unit, times
from rrap_pymoo.inputs.fields import SETTINGS, Field, Quantity
from rrap_pymoo.problems.goal import RESERVED

_YEARLY = Field(Quantity.MONEY, name="yearly_cost", unit="/y")
_OTHER_NAMES = {
    "cost": r"(unit |purchase |capital |list )?(price|cost)( each| per unit)?|capex",
    "yearly_cost": r"(yearly|annual) (\w+ )?costs?|opex",
    "weight": r"(unit )?(mass|weight)",
    "mass": r"(unit )?(mass|weight)",
}
_USUAL = ("cost", "price", "weight", "mass", "volume", "power", "yearly_cost")
_NOTES = re.compile(r"(note|comment|remark|description)s?\b.*")
_DESCRIPTIVE = re.compile(
    r"vendor|supplier|manufacturer|maker|model|source|location|tag|number|link"
)
_LABEL = re.compile(
    r"(.* )?(no|nr|number|id|code|ref|reference|tag|serial|sku|pn|p n|mpn|rev|revision|drawing"
    r"|date|model|vendor|supplier|item|line|index|pos)|year|"
)
_OF_A_DEVICE = (
    "is a safety function's. If this is one, give lambda_du and set sil or test_intervals"
)
_ABOUT_TESTING = "is about testing, which only a safety function has, with lambda_du for its rates"
_IN_A_SAFETY_FUNCTION = {
    _OF_A_DEVICE: ("is given by another column too", ()),
    _ABOUT_TESTING: (
        "may be about proof tests, which would change the level",
        ("test_interval", "test_coverage"),
    ),
}
_VOID = {"deleted", "removed", "obsolete", "cancelled", "canceled", "void", "dnp", "not fitted"}
_VOIDING = ("may say which rows count, and all were read, so delete any that do not", ())
_TELLING = {
    r"(.* )?(qty|quantity|count|fitted)( .*)?|n|(number|no) o?ff?( .*)?|units|existing": (
        "may be how many must work, or how many are there already",
        ("k", "installed"),
    ),
    r".*\b(duty|utili[sz]ation|usage|load factor|(operating|running|run) (hours|time))\b.*": (
        "may mean that parts run only some of the time, so scale their rates by it yourself",
        (),
    ),
    r".*\b(life limit|(design|service|useful|shelf) life|lifetime|life|overhaul|replacement)\b.*": (
        "may mean that parts wear out or are renewed, which a constant failure rate leaves out",
        ("weibull_scale",),
    ),
    r"mission( time| duration| length)?|exposure( time)?": (
        "may be the length of the mission, which is one for all parts: --set mission_time=TIME",
        (),
    ),
    r"gamma|γ|t0|location parameter|weibull (gamma|location)|threshold": (
        "may be a Weibull life's third parameter, which is taken as 0",
        (),
    ),
    r"(in|ex)cluded?|in scope|enabled|selected|used?|obsolete": _VOIDING,
    r"(bom |indenture )?level|indent(ure)?|parent( .*)?": (
        "may say that some rows are parts of others, and all were read, so keep one level only",
        (),
    ),
    r"voting|vote|moon|koon": ("may be how many must work, written as 2 or 2oo3", ("k",)),
    r".*\b(pfd\w*|pfh|sff|hft|diagnostic coverage)\b.*": (
        "is worked out for a safety function, from lambda_du and the other rates",
        (),
    ),
    r"lambda (du|dd|s|sd|su)": (_OF_A_DEVICE, ()),
    r".*\b(tests?|inspection|interval|coverage)\b.*": (_ABOUT_TESTING, ()),
    r".*\b(repair|downtime|down time|lead time|logistics?|delay|mldt|mttr|mdt)\b.*": (
        "may be part of the repair time",
        ("mttr",),
    ),
    r".*\b(redundancy|redundant|standby|spares?|architecture|configuration|arrangement)\b.*": (
        "may say how parts back each other up",
        ("strategy", "k"),
    ),
    r".*\b(beta|shape|common cause|common mode|ccf)\b.*": (
        "may be a Weibull shape or a common-cause factor",
        ("weibull_shape", "common_cause"),
    ),
    r".*\b(mtbf|mttf\w?|lambda|failures?|(un)?reliability|(un)?availability|b10d?|l10)\b.*": (
        "may be about how parts fail",
        ("failure_rate", "mtbf"),
    ),
    r".*\b(derating|(environment\w*|stress|quality) factor|pi [eqt])\b.*": (
        "may be a factor on the failure rate, so apply it yourself",
        (),
    ),
}
"""Headings that look as if they should change the mathematics, and the meanings they may have."""


class Resources:
    """`of` has each resource's column, and `unused` what is to be said of each other column."""

    def __init__(self, table: Table, roles: Roles, others: list[Column]) -> None:
        self.table, self.roles, request = table, roles, roles.request
        self.wanted = request.asked
        fields = [SETTINGS[key] for key in SETTINGS if request.has(key)]
        fields += [COLUMNS[name] for name in roles.of if name in COLUMNS]
        if any(f.quantity is Quantity.MONEY for f in fields) or any(
            map(request.has, ("years", "sil"))
        ):
            self.wanted |= {"cost", *["yearly_cost"] * request.has("years")}
        names = {c: roles.named.get(c, c.name) for c in others if c not in roles.aside}
        self._rename(names)
        self.of: dict[str, Column] = {}
        self.unused: dict[Column, str] = dict(roles.aside)
        counts = Counter(names.values())
        for column, name in names.items():
            is_asked = column in roles.named or (name in self.wanted and name not in RESERVED)
            if is_asked and name in self.of:
                table.mistake(
                    None,
                    f"Two columns are headed {name!r}; rename one, or set it aside: "
                    f"{settle(column, NOTE)}.",
                )
            elif why := "" if is_asked else self._why_unused(column, name, counts[name]):
                self.unused[column] = why
            else:
                self.of[name] = column

    def _rename(self, names: dict[Column, str]) -> None:
        """Let "Unit price" or "cost_eur" be the cost, where a cost is wanted and there is none."""
        for wanted in sorted(self.wanted - {*names.values(), *RESERVED}):
            alike: dict[Column, str] = {}
            for column, name in names.items():
                if column in self.roles.named or name in self.wanted or not any(column.amounts):
                    continue
                for stem, unit in [(name, ""), *stems(column.heading), (column.heading, "")]:
                    words = words_of(stem)
                    if words == words_of(wanted) or re.fullmatch(
                        _OTHER_NAMES.get(wanted, "(?!)"), words
                    ):
                        alike.setdefault(column, unit)
            if len(alike) == 1:
                ((column, unit),) = alike.items()
                names[column], column.unit = wanted, unit or column.unit
                note(f"{column.heading!r} was read as the resource {wanted}.")
        for column in names:  # A unit after the name is still the column's.
            if not column.unit and (found := stems(column.heading)) and len(found[0][1]) > 1:
                column.unit = found[0][1]

    def _why_unused(self, column: Column, name: str, namesakes: int) -> str:
        """Say why a column that nobody asked about is no resource, if it is none."""
        amounts, words = column.amounts, words_of(name)
        if column in self.roles.refused:
            return self.roles.refused[column]
        if _NOTES.fullmatch(name):
            return "has numbers but was read as notes" if any(amounts) else "holds notes"
        if not any(amounts):
            return "has no numbers" if column.given() else "is empty"
        if not column.heading:
            return "has numbers but no heading"
        if column not in self.roles.kept:
            if self._telling(column):
                return "may change the answer"
            if _LABEL.fullmatch(words) or ((meant := heading_of(name)) and meant.meaning in NAMES):
                return "is a label"
        if namesakes > 1 or name in RESERVED:
            return "has a name that is taken"
        has_units = any(not unit.is_number and not unit.is_money for unit in column.units)
        if has_units and column.stated_unit == NONE and name not in _USUAL:
            return "has units in its cells"
        with self.table.trial() as mistakes:
            self._amounts(column, Units(), name)
        return f"cannot be added up ({mistakes[0].rstrip('.')})" if mistakes else ""

    def _telling(self, column: Column) -> tuple[str, tuple[str, ...]] | None:
        words = words_of(column.name)
        if re.search(r"\b(cost|price|weight|mass|power|volume)\b", words) or not column.given():
            return None
        found = next((said for heads, said in _TELLING.items() if re.fullmatch(heads, words)), None)
        if not found and _VOID.intersection(map(str.casefold, set(column.texts()))):
            return _VOIDING
        needs_figures = found and found[1] and "strategy" not in found[1]
        return None if needs_figures and not re.search(r"\d", "".join(column.texts())) else found

    def read(self, units: Units) -> dict[str, list[float]]:
        """Return each resource's amounts, and record its unit."""
        if cost := self.of.get("cost"):
            units.money = replace(shared_unit(cost.stated_unit, cost.units), per=None)
        return {name: self._amounts(column, units, name) for name, column in self.of.items()}

    def _amounts(self, column: Column, units: Units, name: str) -> list[float]:
        table, cells = self.table, column.units
        if name in self.wanted:
            doubts.check_amounts(table, column, name)
        unit = written = shared_unit(column.stated_unit, cells)
        figures = [column for meaning, column in self.roles.of.items() if meaning not in NAMES]
        measured = table.measured(column, [*figures, *self.of.values()])
        factors = {cell: cell.in_units_of(unit) for cell in cells}
        if name == _YEARLY.name and self.roles.request.has("years"):
            try:
                factors, unit = (
                    {cell: units.factor(_YEARLY, cell) for cell in cells},
                    units.of(_YEARLY),
                )
            except InputError as error:
                table.mistake(None, str(error), column)
        # A bare $ goes with any dollar, but two kinds of dollar do not go together.
        coins = {cell.base: cell for cell in cells if cell.is_money}.values()
        if None in factors.values() or any(
            Unit(base=a.base).in_units_of(Unit(base=b.base)) is None
            for a, b in combinations(coins, 2)
        ):
            mixed = listing(
                stated.label or "plain numbers" for stated in dict.fromkeys([unit, *cells])
            )
            table.mistake(None, f"It mixes {mixed}; use one currency or kind of unit.", column)
        amounts, said = [0.0] * len(measured), False
        is_plain = set(factors.values()) == {1}
        for index, (cell, found) in enumerate(zip(column.cells, measured, strict=True)):
            if found is None:
                if cell in DASHES:
                    note(f"Under {column.heading!r}, a dash was read as 0.")
                elif cell in NOT_GIVEN:
                    remedy = "write 0 if the part uses none"
                    if sum(other.cells[index] != "" for other in table.all_columns) == 1:
                        remedy += ", or start the row with '# ' if it is only a heading"
                    table.mistake(index, f"The cell is empty; {remedy}.", column)
                continue
            amount = found[0] if is_plain else times(found[0], factors[found[1]] or NONE.scale)
            if 0 <= amount < 1e308:
                amounts[index] = amount
            else:
                try:
                    check_number("The value", amount, 0)
                except InputError as error:
                    table.mistake(index, str(error), column)
            if amount != found[0] and not said:
                said, label = True, f"{amount:.6g} {unit.label}".strip()
                note(f"{column.heading!r} was converted: {text_of(cell)} is {label}.")
        is_in_cells = column.stated_unit == NONE
        is_doubtful = is_in_cells and len(cells) > 1 and not (unit.is_money or unit.is_number)
        total = sum(amounts) if is_in_cells and unit.scale > 1 else None
        units.resources[name] = Resource(unit, None if is_doubtful else written, total)
        return amounts

    def report(self) -> None:
        """Name the columns that nobody asked about, and give the telling ones a note each."""
        said, is_doubtful = [], False
        for column, why in self.roles.kept.items():
            if column in self.of.values():
                note(f"{column.heading!r} was read as a plain resource, since {why}.")
        for column, why in self.unused.items():
            name = repr(column.heading) if column.heading else f"column {column.position + 1}"
            if not column.heading and (not any(column.amounts) or is_row_count(column)):
                continue
            if column not in self.roles.aside and (hint := self._hint(column, why)):
                warn(f"The column {name} was not used{hint}")
                continue
            said.append(f"{name} {why}")
            is_plain = column in self.roles.aside or why in ("holds notes", "is a label")
            is_plain |= why == "has no numbers" and bool(_DESCRIPTIVE.search(column.name))
            is_doubtful |= not is_plain
        added = [
            repr(column.heading)
            for name, column in self.of.items()
            if name not in (*self.wanted, *_USUAL)
            if column not in self.roles.named and column not in self.roles.kept
        ]
        sentences = [f"Columns that were not used: {'; '.join(said)}."] * bool(said)
        sentences += [f"Only added up, as resources: {listing(added)}."] * bool(added)
        if sentences:
            (warn if is_doubtful else note)(" ".join(sentences))
        for column in self.of.values():
            if column.name not in self.wanted and (meant := self._misspelt(column)):
                warn(f"{column.heading!r} was read as a resource. Did you mean {meant!r}?")

    def _misspelt(self, column: Column) -> str | None:
        meant = misspelt(column.name, ["subsystem", *COLUMNS])
        is_slip = meant and abs(len(meant) - len(column.name)) < 3 and len(meant) > 3
        return (
            meant
            if is_slip and meant not in self.roles.of and not heading_of(column.name)
            else None
        )

    def _hint(self, column: Column, why: str) -> str:
        meant, telling = heading_of(column.heading), self._telling(column)
        if column in self.roles.refused and meant and meant.meaning in COLUMNS:
            if not column.given() or "no count" in why:
                return ""
            if not why.startswith("does not hold"):
                return f", since it {why}. To insist, add {settle(column, meant.meaning)}."
            telling = telling if meant.meaning in ("strategy", "k") else None
        if telling and "lambda_du" in self.roles.of:
            telling = _IN_A_SAFETY_FUNCTION.get(telling[0], telling)
        if not telling or _NOTES.fullmatch(column.name):
            close = self._misspelt(column)
            return f". Did you mean {close!r}? Then add {settle(column, close)}." if close else ""
        reason, meanings = telling[0], [m for m in telling[1] if m in COLUMNS]
        if not meanings:
            return f". It {reason}; {settle(column, NOTE)} sets it aside."
        words, flags = map(repr, meanings), (settle(column, meaning) for meaning in meanings)
        return f". It {reason}. Did you mean {' or '.join(words)}? Then add {' or '.join(flags)}."
