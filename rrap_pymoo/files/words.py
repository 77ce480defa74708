"""Cells that hold words: strategies and votes."""

import re

from rrap_pymoo.errors import STRATEGY_WORDS
from rrap_pymoo.subsystems.kinds import strategies


def strategy_in(text: str) -> str | None:
    """Return the strategy that a text names: "Cold spare", "passive" and "duty/standby" are one."""
    known = {name.casefold(): name for name in strategies()}
    if (folded := text.strip().casefold()) in known:
        return known[folded]
    words = re.findall(r"[^\W_]+", folded.replace("stand-by", "standby").replace("spares", "spare"))
    meant = {STRATEGY_WORDS.get(word, word) for word in words if word != "redundancy"}
    # "Hot standby" is hot. "Active/standby" may be hot or cold, and is neither here.
    if len(words) == 2 and words[1] in ("standby", "spare") and words[0] != "active":
        meant = {STRATEGY_WORDS.get(words[0], words[0])}
    elif folded == "active standby":
        meant = {"active"}
    return known.get(meant.pop()) if len(meant) == 1 else None
