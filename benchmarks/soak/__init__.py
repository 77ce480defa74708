"""Seeded random problems, solved by `exact` and checked against an exhaustive search.

Run `python -m benchmarks.soak --help`. To add a model, write a `Space` in `oracle/` and a function
that makes a `Case`, and list that in `families.py`.
"""
