"""Branch and bound, for any structure, any measure, and continuous `r`.

    minimise  row_0    subject to  row_k <= limit_k,    where row = Σ w × use + Σ w × P(term).

A *term* is the failure of the system or of a failure mode, and the weights w >= 0 are a measure's.
A *cell* is one option of a subsystem, or one count over a range of `r`; a *node* allows each
subsystem some cells. Over a node every row has a *minorant*: a lower bound that is a sum over
subsystems, concave in each one's hazard `h = -ln(1 - q)`. So for any prices p >= 0, with p_0 = 1,

    objective >= Σ_subsystems min over the ends of its cells (p · minorant) - p[1:] · limits.

Every feasible design below the cutoff stays in an open node, whose bound is at most its value.
`linear_form`, `products` and `cells` give the minorants, `dual` the prices, and `relaxation`
the bounds. `branching` divides nodes, `candidates` finds designs, and `audit` holds bounds against
them.
"""
