"""Designs, answers and their tables."""
