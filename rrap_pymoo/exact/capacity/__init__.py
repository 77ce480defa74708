"""Proofs for subsystems whose parts' capacities must meet a demand.

Such a subsystem may have too many mixes to tabulate: 30 unlike generators have 2^30. So `listing`
finds only the mixes that could be in a design better than those in hand, and the other engines
then search those tables. With a demand curve, `curve` does.

- `accounts` turns each limit and objective into the most that the system may fail at each price.
- `ladders` bounds what the other subsystems can do for each price, and so gives the most that this
  one may fail at each price of its own.
- `relaxation` bounds what a partial mix can reach at each price, and `mixes` branches on it.

A mix's *shortfall* is its chance of missing each level of the demand; its failure is their mean.
"""
