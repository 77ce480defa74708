"""The margins that soundness needs. Constants that only tune speed stay beside their use.

A margin is a share of the figure that it eases, unless it is said to be absolute.
"""

from rrap_pymoo.model.allowance import ALLOWANCE

# What is claimed.
OPTIMAL_GAP = 1e-6  # A design this near its bound is called optimal.
CONTINUOUS_GAP = 5e-7  # Where engines stop, inside that: a range of r never closes exactly.
DISCRETE_GAP = 1e-10  # Far inside it, as options do close, but still above rounding.
COST_GAP = 2 * ALLOWANCE  # A total may earn its discount with the allowance.
TIE = 1e-12  # Objectives this near are equal, and the more dependable design is kept.
FRONT_STEP = 3 * ALLOWANCE  # A ceiling this far below a point excludes it, allowance and all.
UNSPENT = 1 - 1e-6  # The share of an allowance that a free gene must leave; the rest is rounding.

# What a bound gives away, so that rounding drops no design.
SUM_ROUNDING = 1e-13  # The same terms, summed in another order.
LAW_ROUNDING = 1e-12  # A figure that has also been through a law, a logarithm or a price.
STAGE_ROUNDING = 1e-11  # Sums that dominance has compared coarsely, stage after stage.
CHORD_ROUNDING = 1e-14  # The two ends of a chord, a few operations each.
GRID_ROUNDING = 2e-14  # An amount over a step, which is whole but for its last digits.
PRICE_ROUNDING = 1e-9  # An order, priced again by another route.

# How far a check lets a bound pass a design before it withdraws the proof.
CHECK_ROUNDING = 1e-9  # Two computations of one figure.
ROW_ROUNDING = 1e-7  # A scaled row is about 1, but sums logarithms of up to 800.
SAME_POINT = 1e-8  # Two points of a front. It must be wider than FRONT_STEP.
UNDERFLOW = 1e-280  # Absolute: products this small have lost digits on the way.
DENORMAL = 1e-315  # Absolute: here a float has too few digits for a relative margin.

# Where floats run out. All are absolute.
TINY = 1e-300  # Keeps a divisor, or the argument of a logarithm, above 0.
LEAST_DIVISOR = 1e-320  # The same, where TINY would move a minorant's peak.
LEAST_FAILURE = 1e-290  # A smaller probability cannot be divided by without overflow.
LEAST_LOG = -800.0  # Stands for ln 0: it is below the logarithm of every float.
NEAR_CERTAIN = 1 - 1e-6  # A greater probability has too few digits to draw a line in its hazard.
MOST_CHECKED_HAZARD = 7.0  # Above this, a probability gives its hazard too roughly for a check.
FAR = 1e100  # Stands for infinity where it is multiplied by 0 or subtracted.
NO_BOUND = 1e50  # A figure this large comes from FAR, and tells nothing.
