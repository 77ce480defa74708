"""One clean list, written in random units, headings and layouts, always gives the clean answer."""

import itertools
import math
import random
from decimal import Decimal

import pytest
from books import WRITERS, write_csv

from rrap_pymoo import load_problem, solve

pytestmark = pytest.mark.filterwarnings("ignore::rrap_pymoo.InputWarning")

# Subsystem, part, failures an hour, hours to repair, euros, k and max.
CLEAN = [
    ("feed pump", "end suction", 4e-5, 36, 5200, 1, 3),
    ("feed pump", "split case", 1.25e-5, 72, 9100, 1, 3),
    ("Kühler", "plate", 2.5e-5, 12, 21500, 2, 4),
    ("valve", "gate", 8e-6, 6, 650, 1, 2),
]
MISSION, BUDGET, CREW = 4380, 97_000, 1500
TIMES = {"h": 1, "hours": 1, "hrs": 1, "days": 24, "weeks": 168, "months": 730, "years": 8760}
TIMES |= {"y": 8760, "kh": 1000}
RATES = {"per hour": 1, "1/h": 1, "per year": 1 / 8760, "FIT": 1e-9, "FPMH": 1e-6}
RATES |= {"per 1e6 h": 1e-6, "/10⁶ h": 1e-6, "%/1000 h": 1e-5, "per million hours": 1e-6}
MONEY = {"€": 1, "EUR": 1, "k€": 1e3, "kEUR": 1e3, "M€": 1e6}
HEADINGS = {
    "subsystem": ["subsystem", "Sub-system", "Function", "Equipment", "Item", "Block", "Assembly"],
    "part": ["part", "Component", "Model"],
    "mtbf": ["MTBF", "MTTF", "Mean time between failures"],
    "rate": ["failure_rate", "Failure rate", "λ", "Lambda"],
    "mttr": ["MTTR", "MDT", "Repair time"],
    "k": ["k", "Voting", "Qty required"],
    "max": ["max", "Maximum", "Max qty"],
}


def _failure(row, n, crew):
    _, _, rate, repair, _, k, _ = row
    if crew is None:
        q = -math.expm1(-rate * MISSION)
        return sum(math.comb(n, up) * (1 - q) ** up * q ** (n - up) for up in range(k))
    weights = [1.0]
    for down in range(n - k + 1):
        weights.append(weights[-1] * (n - down) * rate * repair / min(down + 1, crew))
    return weights[-1] / sum(weights)


def clean_answer(is_repaired):
    """Try every design of like parts."""
    choices = {}
    for row in CLEAN:
        for n in range(row[5], row[6] + 1):
            for crew in range(1, n - row[5] + 2) if is_repaired else [None]:
                cost = n * row[4] + CREW * (crew or 0)
                choices.setdefault(row[0], []).append((_failure(row, n, crew), cost, {row[1]: n}))
    return min(
        (-math.expm1(sum(math.log1p(-q) for q, _, _ in design)), [parts for *_, parts in design])
        for design in itertools.product(*choices.values())
        if sum(cost for _, cost, _ in design) <= BUDGET
    )


class Writer:
    def __init__(self, seed, kind):
        self.chance = chance = random.Random(f"{seed} {kind}")
        self.kind, self.is_repaired = kind, chance.random() < 0.5
        self.delimiter = chance.choice(",;\t|")
        self.has_decimal_comma = self.delimiter == ";" and chance.random() < 0.7
        self.has_units_row = chance.random() < 0.3
        self.repeats = chance.choice(["written", "blank", "merged", "respelt"])

    def text(self, value):
        text = f"{value:.14e}" if self.chance.random() < 0.2 else f"{Decimal(f'{value:.15g}'):f}"
        text += "0" * (len(text.partition(".")[2]) == 3)  # Such as 5.125 is rightly asked about.
        return text.replace(".", ",") if self.has_decimal_comma else text

    def number(self, value):
        return self.text(value) if self.kind == "csv" else value

    def amounts(self, heading, values, units):
        """Return a column's heading, the unit under it and its cells, and that unit's size."""
        chance = self.chance
        unit = chance.choice(list(units))
        if chance.random() < 0.25:
            own = [chance.choice(list(units)) for _ in values]
            cells = [f"{self.text(v / units[u])} {u}" for v, u in zip(values, own, strict=True)]
            return [heading, "", *cells], None
        if self.kind != "csv" and chance.random() < 0.25:
            return [heading, "", *((v / units[unit], f'0.0 "{unit}"') for v in values)], None
        cells = [self.number(value / units[unit]) for value in values]
        if self.has_units_row:
            return [heading, chance.choice(["{}", "[{}]"]).format(unit), *cells], units[unit]
        forms = ["{} ({})", "{} [{}]", "{}\n({})", "{}_{}", "{}, {}", "{} in {}"]
        return [chance.choice(forms).format(heading, unit), "", *cells], units[unit]

    def life(self, rates):
        chance = self.chance
        way = chance.choice(["mtbf", "rate", *["share"] * (not self.is_repaired)])
        if way == "share":
            shares = [-math.expm1(-rate * MISSION) for rate in rates]
            heading = chance.choice(["Unreliability", "Reliability"])
            shares = shares if heading == "Unreliability" else [1 - q for q in shares]
            if self.kind != "csv" and chance.random() < 0.5:
                return [f"{heading} (%)", "", *((share, "0.0%") for share in shares)]
            return self.amounts(heading, shares, {"%": 0.01})[0]
        values, units = ([1 / r for r in rates], TIMES) if way == "mtbf" else (rates, RATES)
        return self.amounts(chance.choice(HEADINGS[way]), values, units)[0]

    def write(self, path):
        """Write the file, and return the settings that pose the clean problem."""
        chance, (names, parts, rates, repairs, costs, ks, most) = (
            self.chance,
            zip(*CLEAN, strict=True),
        )
        heading = {key: chance.choice(words) for key, words in HEADINGS.items()}
        second = {"written": names[1], "respelt": "Feed  Pump"}.get(self.repeats, "")
        cost, size = self.amounts(chance.choice(["Cost", "Unit price"]), costs, MONEY)
        votes = [f"{k}oo{k + 1}" if heading["k"] == "Voting" else k for k in ks]
        columns = [
            [heading["part"], "", *parts],
            self.life(rates),
            cost,
            [heading["k"], "", *votes],
            [heading["max"], "", *most],
        ]
        settings = {
            "limits": {"cost": BUDGET / size if size else chance.choice(["97k€", "€97000"])}
        }
        if self.is_repaired:
            columns.append(self.amounts(heading["mttr"], repairs, TIMES)[0])
            columns.append(self.amounts("Crew cost", [CREW] * 4, MONEY)[0])
        else:
            time = chance.choice(["4380h", "0.5 y", "6 months", "182.5d"])
            settings |= {"mission_time": time, "mixing": False}
        others = [
            ["Part No.", "", 100482, 100483, "A-7", 12],
            ["Max (kW)", "", 11, 15, 2, 1],
            ["Size", "", "DN 80", "4 in", "", "#N/A"],
            ["Vendor", "", "Acme, Inc.", "Total", "", "n/a"],
        ]
        columns += chance.sample(others, chance.randint(0, 4))
        chance.shuffle(columns)
        columns.insert(0, [heading["subsystem"], "", names[0], second, *names[2:]])
        header, units, *body = map(list, zip(*columns, strict=True))
        header = [chance.choice([h, f" {h} "]) for h in header]
        above = chance.choice([[], [["Cooling plant"], []], [["Equipment list"], ["Rev", "B"]]])
        below = chance.choice(
            [[], [[], ["Total", *[7] * (len(header) - 1)]], [["Source: vendors"]]]
        )
        top = [*above, header, *[units] * any(units)]
        margin = [""] * chance.randint(0, 1)
        rows = [margin + row for row in top + body + below]
        if self.kind == "csv":
            write_csv(path, rows, self.delimiter, chance.choice(["utf-8", "utf-8-sig", "utf-16"]))
        else:
            merged = [(len(top), len(top) + 1, len(margin), len(margin))] * (
                self.repeats == "merged"
            )
            WRITERS[self.kind](path, {"Cover": [["Item", "Cooling"]], "Data": rows}, merged)
        return settings


@pytest.mark.parametrize(("kind", "seeds"), [("csv", 70), ("xlsx", 30), ("xls", 10), ("ods", 15)])
def test_any_style_gives_the_clean_answer(kind, seeds, tmp_path):
    answers = [clean_answer(False), clean_answer(True)]
    for seed in range(seeds):
        writer, path = Writer(seed, kind), tmp_path / f"{seed}.{kind}"
        design = solve(load_problem(path, **writer.write(path))).design
        failure, parts = answers[writer.is_repaired]
        assert design.failure == pytest.approx(failure, rel=1e-9), path
        assert [own["parts"] for own in design.to_dict()["design"]] == parts, path
