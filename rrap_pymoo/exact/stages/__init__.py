"""A dynamic programme for discrete systems that fall into independent pieces in series.

A *module* is a part of the structure that shares no subsystem with the rest, and a *stage* is a
module in series with the rest. Over stages the hazards `h = -ln(1 - q)` add, as resources do, so
with a column for each, and the objective in column 0, the problem is a multiple-choice knapsack:

    minimise  Σ_s row_s[0]    subject to  Σ_s row_s <= budget,    with one row of each stage s.

A *state* is such a sum over the first stages. It is dropped if another is <= in every column, or
if for some prices p >= 0, with p[0] = 1, it cannot beat the incumbent, since within the budget

    objective >= p · state + Σ_later stages min(p · row) - p[1:] · budget[1:].

`modules` builds the stages, `prices` finds p, and `core` settles most stages by it. `programme`
adds the rest, one at a time; by dominance alone, it gives a complete front. For one answer,
`knapsack` runs it as a narrow beam to find a design, and then from both ends for the proof, with
`meeting` to pair the two halves. Where the halves grow too large, the beam widens instead.
"""
