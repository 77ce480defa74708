"""The mathematics, on arrays, with no pymoo."""
