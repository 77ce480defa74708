"""Runs as answers: one solve or front, comparisons, sweeps, scenarios and the rule base."""
