"""What a part states when it is a device of a safety function, and how a vote is written."""

import math
import re
from typing import Any

from rrap_pymoo.errors import InputError
from rrap_pymoo.inputs.fields import Field, Quantity

LAMBDA_DU = Field(
    Quantity.RATE,
    "Dangerous undetected failures an hour. Makes it the safety model.",
    is_life=True,
    unit="/h",
    synonyms=("du", "ldu", "dangerous undetected", "dangerous undetected failure rate"),
)
LAMBDA_DD = Field(
    Quantity.RATE,
    "Dangerous detected failures an hour.",
    unit="/h",
    synonyms=("dd", "ldd", "dangerous detected", "dangerous detected failure rate"),
)
LAMBDA_S = Field(
    Quantity.RATE,
    "Safe failures an hour. A sheet may give `λSD` and `λSU`, which are added.",
    unit="/h",
    synonyms=("lambda safe", "safe failure rate", "lambda sp", "spurious failure rate"),
)
COMMON_CAUSE_DETECTED = Field(
    Quantity.PROBABILITY,
    "β for dangerous detected failures. By default half of `common_cause`.",
    synonyms=("beta d", "beta dd", "beta detected"),
)
TEST_COVERAGE = Field(
    Quantity.PROBABILITY,
    "The share of undetected failures that a proof test finds. By default the problem's, or 1.",
    synonyms=("proof test coverage", "proof test effectiveness", "proof coverage", "ptc", "cpt"),
)
TEST_INTERVAL = Field(
    Quantity.TIME,
    "The hours between proof tests. By default one of the setting `test_intervals`.",
    exclusive=True,
    unit="h",
    synonyms=("proof test interval", "proof interval", "test period", "tproof", "pti", "ti", "t1"),
)
SHARED_TEST_INTERVAL = Field(
    Quantity.TIME,
    "In hours, for the devices that give none.",
    exclusive=True,
    is_column=False,
    unit="h",
)
TEST_COST = Field(
    Quantity.MONEY,
    "Of one proof test of one channel.",
    synonyms=("proof test cost", "cost per test"),
)
DEVICE_TYPE = Field(
    Quantity.WORD, "`A` or `B`, for route 1H. By default `B`.", synonyms=("type a b",)
)
DEVICE_FIELDS = (
    *("lambda_du", "lambda_dd", "lambda_s", "common_cause_detected"),
    *("test_coverage", "test_interval", "test_cost", "device_type"),
)


class Unstated(int):
    """A default `k`, which a safety function must tell from a stated one."""


def check_device(part: Any) -> None:
    if part.lambda_du is not None:
        return
    for name in DEVICE_FIELDS:
        if getattr(part, name) is not None:
            raise InputError(
                f"Part {part.name!r} has {name}, which is for a safety function, but no lambda_du; "
                "give that, even if it is 0."
            )


def vote_in(text: str) -> tuple[int, int] | None:
    """Return k and n of a vote such as "2oo3", "2 of 3", "2-out-of-3" or "3 x 50%"."""
    if trains := re.fullmatch(
        r"(\d{1,5}) ?[x×] ?([1-9]\d{0,2}(?:\.\d+)?) ?%", text.strip().lower()
    ):
        share = float(trains[2])
        k = 3 if int(share) == 33 else math.ceil(100 / share)  # 33% stands for a third.
        return (k, int(trains[1])) if k <= int(trains[1]) else None
    pattern = r"(\d{1,5})[ -]?(?:oo|/|of|out[ -]of)[ -]?(\d{1,5})"
    match = re.fullmatch(pattern, text.strip().casefold())
    return (int(match[1]), int(match[2])) if match and int(match[1]) <= int(match[2]) else None
