"""Depth-first search of a discrete system, for random reliabilities and for fronts with risk.

It minimises any measures within any limits, and needs nothing to separate by subsystem. A *partial
design* picks options of the first subsystems. Its *ideal completion* gives each later one its least
use and, in each draw, the least failure that could still fit. No measure falls as either rises, so

    measure(any feasible completion) >= measure(ideal completion).
"""
