"""Records whose fields are arrays with a row for each item."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from rrap_pymoo.model.arrays import Ints


@dataclass(frozen=True)
class Columns:
    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[-1].name))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


def spans(firsts: Ints, counts: Ints) -> Ints:
    """Return `counts` consecutive numbers from each of `firsts`, end to end."""
    return np.repeat(firsts - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
