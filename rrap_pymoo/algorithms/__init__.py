"""pymoo Algorithms, and the lookup by name."""
