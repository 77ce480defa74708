"""Which column names the subsystems, and which their part types."""

import re
from collections.abc import Mapping

from rrap_pymoo.errors import InputError, misspelt, note
from rrap_pymoo.files.claims import FIRST_LIVES, Claim, settle
from rrap_pymoo.files.column import Column
from rrap_pymoo.files.headings import NAMES, Rank, words_of
from rrap_pymoo.files.table import Table


class NameColumns:
    """`claims` are those of the fields, and `aside` the columns that are out of the question."""

    def __init__(self, table: Table, claims: Mapping[str, Claim], aside: set[Column]) -> None:
        self.table, self.claims, self.aside = table, dict(claims), aside

    def chosen(self, claims: list[Claim]) -> dict[str, Claim]:
        claims = [c for c in claims if c.rank < Rank.SYNONYM or _holds_names(c, claims)]
        groups, parts = ([c for c in claims if c.meaning == name] for name in NAMES)
        if not groups:
            groups = [self._parts_as_subsystems(parts)]
            parts = parts[1:]
        elif groups[0].rank is Rank.SYNONYM:
            groups, parts = self._coarsest(groups, parts)
        self.claims["subsystem"] = groups[0]
        labels = [Claim(c.column, "part", Rank.SYNONYM) for c in groups[1:]]
        grouping = _grouping(groups[0].column)
        has_choices = len(set(grouping)) < len(grouping)
        if parts and parts[0].rank < Rank.SYNONYM:
            self.claims["part"] = parts[0]
        elif has_choices:
            self._name_the_choices(grouping, [*parts, *labels])
        elif parts and not self._was_read_by_first_release():
            self.claims["part"] = parts[0]
        return self.claims

    def _was_read_by_first_release(self) -> bool:
        """Such a list keeps its answer, in which each part has its subsystem's name."""
        exact = {meaning for meaning, claim in self.claims.items() if claim.rank is Rank.EXACT}
        return "subsystem" in exact and bool(exact.intersection(FIRST_LIVES))

    def _name_the_choices(self, grouping: list[int], claims: list[Claim]) -> None:
        numbers = (
            Claim(column, "part", Rank.SYNONYM)
            for column in self.table.all_columns
            if re.fullmatch(r"(part|model) (no|nr|number)|p n|pn|mpn|type", words_of(column.name))
        )
        candidates = [*claims, *numbers]
        distinct = (
            claim
            for claim in candidates
            if len(set(zip(grouping, claim.column.texts(), strict=True))) == len(grouping)
        )
        if chosen := next(distinct, candidates[0] if candidates else None):
            self.claims["part"] = chosen
            note(
                f"The rows of one subsystem, named in {chosen.column.heading!r}, were read as part "
                "types to choose among. If each of them is needed, make each a subsystem: "
                f"{settle(chosen.column, 'subsystem')}."
            )

    def _parts_as_subsystems(self, parts: list[Claim]) -> Claim:
        """With no other column that could group the rows, each part is a subsystem."""
        taken = {claim.column for claim in (*self.claims.values(), *parts)} | self.aside
        others = [column for column in self.table.all_columns if column not in taken]
        if close := misspelt("subsystem", [column.heading for column in others]):
            raise InputError(
                f"{self.table.path} has no header row with a column 'subsystem'; did you mean "
                f"that by {close!r}?"
            )
        first = parts[0].column if parts else self.table.key_column
        grouping = [
            column
            for column in others
            if column.given() and len(set(_grouping(column))) < len(column.cells)
            if column.position < first.position or not any(column.amounts)
        ]
        if grouping or not parts:
            raise InputError(
                f"{self.table.path} has no column 'subsystem'; say which it is, as in "
                + " or ".join(settle(column, "subsystem") for column in [*grouping[:1], first])
                + "."
            )
        return Claim(first, "subsystem", Rank.SYNONYM)

    def _coarsest(self, groups: list[Claim], parts: list[Claim]) -> tuple[list[Claim], list[Claim]]:
        """Of several columns that may be the subsystem, take one only if the choice is plain."""
        if parts:  # A serial number, such as an item "A1", groups nothing.
            groups = [
                claim
                for claim in groups
                if claim is groups[0] or not all(re.search(r"\d", t) for t in claim.column.texts())
            ]
        first = _grouping(groups[0].column)
        for other in groups[1:]:
            second = _grouping(other.column)
            is_within = len(set(zip(first, second, strict=True))) == len(first) > len(set(first))
            if second != first and (parts or not is_within):
                one, two = groups[0].column, other.column
                raise InputError(
                    f"{self.table.path}: either {one.heading!r} or {two.heading!r} may be the "
                    f"subsystem, whose rows are part types to choose among. Say which: "
                    f"{settle(one, 'subsystem')} or {settle(two, 'subsystem')}."
                )
        return groups, parts


def _holds_names(claim: Claim, claims: list[Claim]) -> bool:
    """Under "Item" there may be only serial numbers."""
    column = claim.column
    texts = [text for text in column.texts() if text]
    is_numbered = all(re.fullmatch(r"[\d.]+", text) for text in texts)
    is_serial = is_numbered and len(set(texts)) == len(column.cells) and claim.meaning != "part"
    return bool(texts) and not (is_serial and len(claims) > 1)


def _grouping(column: Column) -> list[int]:
    """Number the rows by name, where a blank repeats the name above."""
    numbers: dict[str, int] = {}
    grouping, name = [], ""
    for text in column.texts():
        name = "".join(text.casefold().split()) or name
        grouping.append(numbers.setdefault(name, len(numbers)))
    return grouping
