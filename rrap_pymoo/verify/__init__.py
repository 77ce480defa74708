"""The second opinion: a plain solver that shares only the problem's evaluator with the engines.

Read `search` for the argument, `choices` for what it is given, and `opinion` for the verdict.
"""
