"""Several multi-state systems, bought from shared suppliers."""
