"""The solvers that prove."""
