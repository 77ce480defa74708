"""One pymoo Problem class per model."""
