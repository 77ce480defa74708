"""Proves multi-state problems, by branching on discounts and pricing what systems share.

A *slot* is one subsystem of one system. It takes a *plan*: a mix of versions, with the chance
`f_l` that it falls short of each demand level, and what its activities cost. Each version's parts
are *split* among its offers. With `T_s` the total at supplier s before discount,

    minimise    Σ_s factor_s(T_s) T_s + activities
    subject to  Σ_l share_l (1 - Π_slots (1 - f_l)) <= allowed     for each system,
                parts taken from each shelf <= its stock.

Once a supplier's discount level is known to lie in a range, its factor is at least that of the top
level, and `T_s` is at least the start of the bottom one. Those thresholds and the stock are then
all that joins the systems. Write them `use(x) <= budget`. For any prices `p >= 0`,

    cost(x) >= Σ_systems min(cost + p · use) - p · budget,

where each minimum is over one system's designs that meet its floor.

`tree` branches on the levels, `master` finds good prices, and `series` takes the minimum and lists
the designs that come near it, with the help of `completion` and `splits`. Every bound is a sum
computed here: a linear programme suggests prices, and any prices give a valid bound.
With activities, the plans are those of `envelopes`, which relax the `cells` of intensities.
"""
