"""A compiled branch and bound, for discrete networks and fault trees too large for the others.

Modules are first merged by dominance. That leaves *pieces*, each with a table of *cells*: some are
the levels of one decision diagram, whose failure probability is F, and the rest are in series with
it. Whether failure or a resource is minimised, a better design is one within these ceilings:

    H = -ln(1 - F) + Σ_series h <= most hazard,        Σ_pieces use <= budget.

F is a sum of products of the pieces' q and p = 1 - q, so it is convex in ln q and h = -ln p taken
as separate variables; and -ln(1 - F) is convex in F. So H lies above its tangent plane at any
*reference* point, and the plane is a sum over pieces. For any prices >= 0, a better design has

    0 >= constant + Σ_pieces min over its cells (plane + prices · use) - prices · budget - most.

The best reference solves the convex relaxation. It is found by coordinate descent, in which one
sweep down the diagram moves every piece in turn, and the prices by the method of multipliers.
Neither need converge for the bound to hold.

`pieces` merges the modules, `descent` finds the reference, `bounds` prunes and divides nodes,
`exchange` finds designs, and `search` drives them. `greedy` gives a design before any of that.
It, `pieces` and `engine` do not load numba.
"""
