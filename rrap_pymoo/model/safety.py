"""Voted channels of a safety function, by the simplified equations of IEC 61508-6, annex B.

Of n like channels, k must call for a trip, so m = n - k + 1 dangerous failures defeat the vote. A
dangerous failure is detected (DD) and repaired in `mttr`, or undetected (DU) until a proof test,
every T hours. A test finds the share C of those. The rest stay until the devices are replaced, at
T₂. So on average a DU failure may stay hidden for up to H = C T + (1 - C) T₂, and

    u_i = H / (i + 1) + mttr            t_i = (λ_DU u_i + λ_DD mttr) / λ_D
    L = (1 - β) λ_DU + (1 - β_D) λ_DD

    k = n:  pfd = n λ_D t₁              pfh = n λ_DU
    k < n:  pfd = n!/(k-1)! L^m t₁…t_m + β λ_DU u₁ + β_D λ_DD mttr
            pfh = n!/(k-1)! L^(m-1) (1 - β) λ_DU t₁…t_(m-1) + β λ_DU

They are first-order in λ H. Rates are per hour, and times in hours.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import special

from rrap_pymoo.model.allowance import ALLOWANCE, with_allowance
from rrap_pymoo.model.arrays import Floats, Ints
from rrap_pymoo.model.measures import HOURS_A_YEAR

DEMAND_MODES = {"low": "pfd", "high": "pfh"}
"""Each mode's figure."""
ROUTES = ("61511", "1H", "none")
HIGHEST_SIL = 4
LARGEST_ACCURATE = 0.1
"""Past this λ_DU H, the equations are cautious but poor."""

# The highest SIL for a fault tolerance of 0, 1, and 2 or more.
_BY_61511 = {"low": (2, 3, 4), "high": (1, 3, 4)}
_SAFE_FRACTIONS = (0.6, 0.9, 0.99)
_BY_1H = {
    "A": ((1, 2, 3), (2, 3, 4), (3, 4, 4), (3, 4, 4)),
    "B": ((0, 1, 2), (1, 2, 3), (2, 3, 4), (3, 4, 4)),
}


@dataclass(frozen=True)
class Devices:
    """Each array has an entry for each device type, or for each design."""

    undetected: Floats
    detected: Floats
    safe: Floats
    mttr: Floats
    beta: Floats
    beta_detected: Floats
    coverage: Floats

    def __getitem__(self, rows: Any) -> "Devices":
        return Devices(*(getattr(self, field.name)[rows] for field in fields(self)))

    def hidden_time(self, interval: Floats, replacement: float) -> Floats:
        return self.coverage * interval + (1 - self.coverage) * replacement

    def safe_fraction(self) -> Floats:
        total = self.undetected + self.detected + self.safe
        return 1 - self.undetected / np.where(total > 0, total, 1.0)

    def pfd_and_pfh(self, n: Floats, k: Floats, hidden: Floats) -> tuple[Floats, Floats]:
        du, dd, mttr, m = self.undetected, self.detected, self.mttr, n - k + 1
        alone = (1 - self.beta) * du + (1 - self.beta_detected) * dd
        share = du / np.where(du + dd > 0, du + dd, 1.0)
        # After step i, `chance` is n!/(n-i)! L^i t₁…t_i.
        chance, before_last = np.ones(len(n)), np.ones(len(n))
        with np.errstate(over="ignore"):
            for i in range(1, int(m.max(initial=1)) + 1):
                before_last = np.where(i == m, chance, before_last)
                step = (n - i + 1) * alone * (share * hidden / (i + 1) + mttr)
                chance = chance * np.where(i <= m, step, 1.0)
        exposed = du * (hidden / 2 + mttr)
        pfd = chance + self.beta * exposed + self.beta_detected * dd * mttr
        pfh = before_last * k * (1 - self.beta) * du + self.beta * du
        return np.where(k < n, pfd, n * (exposed + dd * mttr)), np.where(k < n, pfh, n * du)

    def spurious_trips(self, n: Floats, k: Floats, *, trips_on_detection: bool) -> Floats:
        """Return the trips a year: k safe failures within a repair time, or one common to all."""
        alone = (1 - self.beta) * self.safe
        voted = k * special.comb(n, k) * alone * (alone * self.mttr) ** (k - 1)
        rate = np.where(k == 1, n * self.safe, voted + self.beta * self.safe)
        return HOURS_A_YEAR * (rate + trips_on_detection * (k == n) * n * self.detected)


def band_edge(sil: int, demand_mode: str) -> float:
    """Return the figure that a SIL must be below."""
    return float(f"1e-{sil + 4 * (demand_mode == 'high')}")


def ceiling_of(sil: int, demand_mode: str) -> float:
    """Return the limit that, allowance and all, shuts out a figure on the band's edge."""
    return band_edge(sil, demand_mode) * (1 - 2 * ALLOWANCE)


def sil_by_probability(figure: float, demand_mode: str) -> int:
    levels = range(1, HIGHEST_SIL + 1)
    return sum(figure <= with_allowance(ceiling_of(sil, demand_mode)) for sil in levels)


def sils_by_tolerance(route: str, demand_mode: str, device_type: str, safe_fraction: float) -> Ints:
    """Return the highest SIL for a fault tolerance of 0, 1, and 2 or more. 0 is no SIL."""
    if route == "1H":
        row = sum(with_allowance(safe_fraction) >= least for least in _SAFE_FRACTIONS)
        return np.array(_BY_1H[device_type][row])
    return np.array(_BY_61511[demand_mode] if route == "61511" else [HIGHEST_SIL] * 3)
